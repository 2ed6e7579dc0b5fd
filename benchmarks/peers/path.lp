leads_on(B) :- kept(s, B, E, _), kept(t, E, _, _).
answer(C) :- kept(r, _, B, C), leads_on(B).
