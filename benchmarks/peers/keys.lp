row(r, K, B, C) :- r(K, B, C).
row(s, K, B, C) :- s(K, B, C).
row(t, K, B, C) :- t(K, B, C).
key(T, K) :- row(T, K, _, _).

{ kept(T, K, B, C) : row(T, K, B, C) } 1 :- key(T, K).
#minimize { 1, T, K, B, C : row(T, K, B, C), not kept(T, K, B, C) }.
#show answer/1.
