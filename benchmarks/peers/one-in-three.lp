{ kept(X, U) } :- p(X, U).

:- kept(X, U), kept(X, V), not e(U, V).
#minimize { 1, X, U : p(X, U), not kept(X, U) }.

holds :- r(X, Y, Z), kept(X, U), kept(Y, V), kept(Z, W), s(U, V, W).
#show holds/0.
