vertex(X) :- e(X, _).
vertex(Y) :- e(_, Y).
{ c(X, J) : p(J, _) } :- vertex(X).

served(X, Y) :- e(X, Y), c(X, J), c(Y, K), p(J, K).
:- e(X, Y), not served(X, Y).
#minimize { 1, X, J : c(X, J) }.

holds :- c(X, J), c(X, K), p(J, K).
#show holds/0.
