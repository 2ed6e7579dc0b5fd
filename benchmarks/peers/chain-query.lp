answer(O, D) :- kept(2, O, C, _), kept(1, C, R, _), kept(0, R, _, D).
#show answer/2.
