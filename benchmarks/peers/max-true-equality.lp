clause(0, X, Y, Z, A, B, C) :- r0(X, Y, Z, A, B, C).
clause(1, X, Y, Z, A, B, C) :- r1(X, Y, Z, A, B, C).
{ kept(0, X, U) } :- i0(X, U).
{ kept(1, X, U) } :- i1(X, U).
{ f(X, Y) } :- i0(X, 1), i1(Y, 1).

served(I, X, Y, Z, A, B, C) :-
    clause(I, X, Y, Z, A, B, C), kept(I, X, U), kept(I, Y, V), kept(I, Z, W), t(A, B, C, U, V, W).
:- clause(I, X, Y, Z, A, B, C), not served(I, X, Y, Z, A, B, C).
:- kept(I, X, U), kept(I, X, V), not e(U, V).

paired(0, X) :- f(X, Y), kept(1, Y, 1).
paired(1, Y) :- f(X, Y), kept(0, X, 1).
:- kept(I, X, 1), not paired(I, X).

% Zero and A are derived, not guessed: an optimal repair holds no more of them than it must.
holds :- f(X, Y), f(X, Z), d(Y, Z).
holds :- f(X, Z), f(Y, Z), d(X, Y).
#minimize { 2, I, X : kept(I, X, 0); 1 : holds }.
#show holds/0.
