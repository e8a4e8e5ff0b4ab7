-- LongDelays: a selection
SELECT DISTINCT carrier, flight FROM flights WHERE origin = 'JFK' AND dep_delay > 300;

-- WideBodies: a join
SELECT DISTINCT dest FROM flights JOIN planes USING (tailnum) WHERE seats > 300;

-- NeverJFK: negation
SELECT tailnum FROM planes p
WHERE NOT EXISTS (SELECT 1 FROM flights f WHERE f.tailnum = p.tailnum AND f.origin = 'JFK');

-- EveryAirport: for all
SELECT tailnum FROM flights JOIN planes USING (tailnum)
GROUP BY tailnum HAVING count(DISTINCT origin) = (SELECT count(DISTINCT origin) FROM flights);

-- LateByCarrier: a grouped count
SELECT carrier, count(*) FILTER (dep_delay > 60) FROM flights GROUP BY carrier;

-- DelayByAirport: a grouped sum
SELECT origin, sum(dep_delay) FROM flights GROUP BY origin;
