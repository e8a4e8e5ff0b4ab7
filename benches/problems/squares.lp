% The order encoding: from(A, S, P) says that the square begins at P or beyond, along the axis A.
room(x, S, W - L) :- side(S, L), width(W).
room(y, S, H - L) :- side(S, L), height(H).
:- room(A, S, R), R < 0.
from(A, S, 0) :- room(A, S, _).
{ from(A, S, 1..R) } :- room(A, S, R).
:- from(A, S, P), P > 0, not from(A, S, P - 1).
1 { before((x; y), S, T); before((x; y), T, S) } :- square(S), square(T), S < T.
:- before(A, S, T), from(A, S, P), side(S, L), not from(A, T, P + L).
#show.
#show at(A, S, P) : from(A, S, P), not from(A, S, P + 1).
