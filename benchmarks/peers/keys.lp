% Every optimal repair keeps exactly one row of each key, so there is nothing to minimise.
% A row that is alone with its key is a fact, which the grounder simplifies away.
row(r, K, B, C) :- r(K, B, C).
row(s, K, B, C) :- s(K, B, C).
row(t, K, B, C) :- t(K, B, C).
shared(T, K) :- row(T, K, B, C), row(T, K, D, E), (B, C) < (D, E).
kept(T, K, B, C) :- row(T, K, B, C), not shared(T, K).
1 { kept(T, K, B, C) : row(T, K, B, C) } 1 :- shared(T, K).
#show answer/1.
