% row(Level, Id, Parent, Detail), with the regions at level 0.
row(0, K, none, D) :- regions(K, D).
row(1, K, P, D) :- customers(K, P, D).
row(2, K, P, D) :- orders(K, P, D).
row(3, K, P, D) :- items(K, P, D).
key(L, K) :- row(L, K, _, _).

{ kept(L, K, P, D) : row(L, K, P, D) } 1 :- key(L, K).
present(L, K) :- kept(L, K, _, _).
:- kept(L, _, P, _), L > 0, not present(L - 1, P).
#minimize { 1, L, K, P, D : row(L, K, P, D), not kept(L, K, P, D) }.
#show.
