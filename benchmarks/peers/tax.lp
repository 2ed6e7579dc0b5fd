% An FD allows one right side for each left side, which is linear where pairs of rows are quadratic.
uses(I, 1, Z, C; I, 2, Z, S; I, 3, A, S; I, 4, F, G; I, 5, (S, M), X; I, 6, (S, M), Y; I, 7, (S, H), K; I, 8, (S, P), R) :-
    tax(I, F, _, G, A, _, C, S, Z, M, H, P, R, X, Y, K).
option(D, L, R) :- uses(_, D, L, R).
contested(D, L) :- option(D, L, R), option(D, L, Q), R < Q.
{ chosen(D, L, R) : option(D, L, R) } 1 :- contested(D, L).

% The order denial is stated on the different (state, salary, rate), not on rows.
{ chosen(8, L, R) } :- option(8, L, R), not contested(8, L).
pays(S, P, R) :- chosen(8, (S, P), R).
:- pays(S, P, R), pays(S, Q, T), P > Q, R < T.

deleted(I) :- uses(I, D, L, R), D < 8, contested(D, L), not chosen(D, L, R).
deleted(I) :- uses(I, 8, L, R), not chosen(8, L, R).
#minimize { 1, I : deleted(I) }.
#show.
