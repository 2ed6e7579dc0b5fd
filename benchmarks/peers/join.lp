answer(C) :- kept(r, _, B, C), kept(s, _, B, _).
