{ kept(X, J) } :- c(X, J).

:- kept(X, J), kept(X, K), p(J, K).
:- e(X, Y), kept(X, J), kept(Y, K), not p(J, K).
:- c(X, _), not kept(X, _).
#show.
