% The order encoding: from(J, T) says that the job starts at T or later.
window(J, R, D - L) :- release(J, R), deadline(J, D), duration(J, L).
:- window(J, R, E), E < R.
from(J, R) :- window(J, R, _).
{ from(J, R + 1..E) } :- window(J, R, E).
:- from(J, T), not from(J, T - 1), window(J, R, _), T > R.
{ before(A, B); before(B, A) } = 1 :- job(A), job(B), A < B.
:- before(A, B), from(A, T), duration(A, L), window(B, R, _), T + L > R, not from(B, T + L).
#show.
#show start(J, T) : from(J, T), not from(J, T + 1).
