cell(R, C, S) :- cell_ct(R, C, S).
free(R, C, S) :- row(R), column(C), not cell_ct(R, C, _), symbol(S), not cell_ct(R, _, S), not cell_ct(_, C, S).
{ cell(R, C, S) : free(R, C, S) } = 1 :- row(R), column(C), not cell_ct(R, C, _).
:- row(R), symbol(S), not { cell(R, C, S) } = 1.
:- column(C), symbol(S), not { cell(R, C, S) } = 1.
#show cell/3.
