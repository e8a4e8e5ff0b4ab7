at(0, R) :- entrance(R).
{ go(T, R) : room(R) } 1 :- time(T), time(T + 1).
near(T, R) :- at(T, S), door(S, R).
:- go(T, R), not near(T, R).
:- go(T, R), opens(K, R), not holds(T, K).
moves(T) :- go(T, _).
at(T + 1, R) :- go(T, R).
at(T + 1, R) :- at(T, R), not moves(T), time(T + 1).
holds(T, K) :- at(T, R), lies(K, R).
holds(T + 1, K) :- holds(T, K), time(T + 1).
:- goal(R), not at(_, R).
#show go/2.
