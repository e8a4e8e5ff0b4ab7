-- Discounted: a selection
SELECT DISTINCT l_orderkey FROM lineitem
WHERE l_shipdate >= '1994-01-01' AND l_shipdate < '1995-01-01' AND l_discount BETWEEN 0.05 AND 0.07 AND l_quantity < 24;

-- Unshipped: two joins
SELECT DISTINCT o_orderkey FROM customer JOIN orders ON o_custkey = c_custkey JOIN lineitem ON l_orderkey = o_orderkey
WHERE c_mktsegment = 'BUILDING' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15';

-- NeverUrgent: negation
SELECT c_custkey FROM customer
WHERE c_mktsegment = 'MACHINERY'
AND NOT EXISTS (SELECT 1 FROM orders WHERE o_custkey = c_custkey AND o_orderpriority = '1-URGENT');

-- AllByAir: for all
SELECT o_orderkey FROM orders
WHERE o_orderpriority = '1-URGENT'
AND NOT EXISTS (SELECT 1 FROM lineitem WHERE l_orderkey = o_orderkey AND l_shipmode <> 'AIR');

-- UnitsByFlag: a grouped sum
SELECT l_returnflag, sum(l_quantity) FROM lineitem GROUP BY l_returnflag;
