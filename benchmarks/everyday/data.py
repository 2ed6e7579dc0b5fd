"""Tables with their rules and queries. Each depends only on its number of rows and its random generator."""

from dataclasses import dataclass, field


@dataclass
class Workload:
    tables: dict  # name -> (header, rows); the first is the one that modifiers refer to
    hard: list
    soft: list = field(default_factory=list)
    top: dict = field(default_factory=dict)
    relations: dict = field(default_factory=dict)
    never_lose: list = field(default_factory=list)
    queries: dict = field(default_factory=dict)  # modifier -> query
    command: list = field(default_factory=lambda: ["repair"])


DATA = {}


def into(registry):
    return lambda function: registry.setdefault(function.__name__.replace("_", "-"), function)


def table(header, rows):
    return header.split(), list(dict.fromkeys(map(tuple, rows)))


def grouped(name, group, amount):
    return {
        "count": f"SELECT {group}, COUNT(*) FROM {name} GROUP BY {group}",
        "sum": f"SELECT {group}, SUM({amount}) FROM {name} GROUP BY {group}",
        "total": f"SELECT COUNT(*) FROM {name}",
    }


@into(DATA)
def key(n, rng):
    """One key; 5% of the rows repeat it."""
    m = n * 95 // 100
    rows = [(i if i < m else rng.randrange(m), rng.randrange(50), rng.randrange(1, 1000)) for i in range(n)]
    queries = {"cq": "t(id: i, shop: s)", **grouped("t", "shop", "amount")}
    return Workload({"t": table("id shop amount", rows)}, ["key t(id)"], queries=queries)


@into(DATA)
def two_keys(n, rng):
    """Keys on id and on email; 10% of the rows reuse one of each."""
    m = n * 9 // 10
    pairs = [(i, i) if i < m else (rng.randrange(m), rng.randrange(m)) for i in range(n)]
    rows = [(i, f"u{e}@x.org", rng.randrange(50), rng.randrange(1, 1000)) for i, e in pairs]
    queries = {"cq": "t(id: i, shop: s)", **grouped("t", "shop", "amount")}
    return Workload({"t": table("id email shop amount", rows)}, ["key t(id)", "key t(email)"], queries=queries)


@into(DATA)
def matching(n, rng):
    """Record linkage: three candidate links for each record, to be made one to one."""
    rows = [(i // 3, i // 3 if i % 3 == 0 else rng.randrange(n // 3)) for i in range(n)]
    return Workload({"t": table("a b", rows)}, ["key t(a)", "key t(b)"], queries={"cq": "t(a, b)"})


def addresses(n, rng, group, noise):
    m, rows = n // group, []
    city_of, area_of = [z // 2 for z in range(m)], [rng.randrange(max(1, m // 2)) for _ in range(m)]
    for i in range(n):
        z = rng.randrange(m)
        rows.append(
            [i, z, f"c{city_of[z]}", f"s{city_of[z] % 50}", f"a{city_of[z]}-{area_of[z] % 2}", rng.randrange(1, 1000)]
        )
    clean = [row[:] for row in rows]
    for row in rows:
        for column in (1, 2, 3, 4):
            if rng.random() < noise:
                row[column] = rng.choice(clean)[column]
    hard = ["fd t: zip -> city", "fd t: city -> state", "fd t: area -> state"]
    queries = {"cq": "t(zip: z, state: s)", **grouped("t", "state", "amount")}
    return Workload({"t": table("id zip city state area amount", rows)}, hard, queries=queries)


@into(DATA)
def fds(n, rng):
    """Three overlapping FDs, three rows to a zip; 5% of the cells hold another row's value."""
    return addresses(n, rng, 3, 0.05)


@into(DATA)
def fds_noisy(n, rng):
    """The same with 10%."""
    return addresses(n, rng, 3, 0.10)


@into(DATA)
def fds_majority(n, rng):
    """The same with twenty rows to a zip and 2%, so that every group has a clear majority."""
    return addresses(n, rng, 20, 0.02)


def intervals(n, rng, each):
    rows = []
    for room in range(max(1, n // each)):
        day = 0
        for _ in range(each):
            start, length = day + rng.randrange(2), rng.randint(1, 7)
            day = start + length
            if rng.random() < 0.10:
                start, length = rng.randrange(each * 9 // 2), rng.randint(1, 14)
            rows.append((len(rows), room, start, start + length))
    rule = "not (t(i, r, s1, e1) and t(j, r, s2, e2) and i != j and s1 < e2 and s2 < e1)"
    return Workload({"t": table("id room since until", rows)}, [rule], queries={"cq": "t(id: i)"})


@into(DATA)
def scd2(n, rng):
    """Ten validity periods for each customer must not overlap; 10% are misplaced."""
    return intervals(n, rng, 10)


@into(DATA)
def bookings(n, rng):
    """Twenty rooms whose bookings must not overlap; 10% are misplaced."""
    return intervals(n, rng, n // 20)


def monotone(n, rng, wrong):
    rows = [(i, 10 * i, wrong(10 * i) if rng.random() < 0.05 else 10 * i) for i in range(n)]
    rng.shuffle(rows)
    rule = "not (t(i, x1, y1) and t(j, x2, y2) and x1 < x2 and y1 > y2)"
    return Workload({"t": table("id x y", rows)}, [rule], queries={"cq": "t(id: i)"})


@into(DATA)
def outliers(n, rng):
    """A meter never runs backwards, in one group; 5% of the readings are anywhere."""
    return monotone(n, rng, lambda y: rng.randrange(10 * n))


@into(DATA)
def jitter(n, rng):
    """The same, but the 5% are off by about twenty places."""
    return monotone(n, rng, lambda y: y + int(rng.gauss(0, 200)))


@into(DATA)
def salaries(n, rng):
    """A higher salary never pays less tax; every tax is off by about 1%."""
    pay = [int(rng.lognormvariate(10.8, 0.4)) for _ in range(n)]
    rows = [(i, x, int(x * 0.3 * rng.gauss(1, 0.01))) for i, x in enumerate(pay)]
    return Workload({"t": table("id x y", rows)}, ["not (t(i, x1, y1) and t(j, x2, y2) and x1 < x2 and y1 > y2)"])


@into(DATA)
def three_atoms(n, rng):
    """An order's customer and product are in one region; 5% of each table is wrong."""
    m = n // 10 // 10 * 10

    def region(i):
        return i % 10 if rng.random() > 0.05 else rng.randrange(10)

    orders = []
    for i in range(n - 2 * m):
        c = rng.randrange(m)
        orders.append((i, c, rng.randrange(m // 10) * 10 + region(c)))
    tables = {
        "t": table("id customer product", orders),
        "c": table("id region", [(i, region(i)) for i in range(m)]),
        "p": table("id region", [(i, region(i)) for i in range(m)]),
    }
    return Workload(tables, ["not (t(o, x, y) and c(x, r) and p(y, s) and r != s)"], queries={"cq": "t(id: i)"})


@into(DATA)
def same_as(n, rng):
    """A symmetric and transitive relation: clusters of 2 to 6, with 5% of the links missing and 5% false."""
    links, size = set(), 0
    while 2 * len(links) < n * 0.95:
        members = range(size, size := size + rng.randint(2, 6))
        links |= {(a, b) for a in members for b in members if a < b and rng.random() > 0.05}
    links |= {tuple(sorted(rng.sample(range(size), 2))) for _ in range(n // 40)}
    rows = sorted(links | {(b, a) for a, b in links})
    hard = ["t(x, y) -> t(y, x)", "t(x, y) and t(y, z) and x != z -> t(x, z)"]
    return Workload({"t": table("a b", rows)}, hard)


@into(DATA)
def capacity(n, rng):
    """At most 30 students in a course and 5 courses for a student; on average there are 27 and 4."""
    rows = [(rng.randrange(n // 4), rng.randrange(n // 27)) for _ in range(n)]
    hard = ["forall c: exists<=30 s: t(s, c)", "forall s: exists<=5 c: t(s, c)"]
    return Workload({"t": table("student course", rows)}, hard, queries={"cq": "t(s, c)"})


@into(DATA)
def seats(n, rng):
    """One rule: at most 200 tickets for an event; on average there are 190."""
    rows = [(i, rng.randrange(max(1, n // 190))) for i in range(n)]
    return Workload({"t": table("ticket event", rows)}, ["forall e: exists<=200 x: t(x, e)"], queries={"cq": "t(x, e)"})


@into(DATA)
def hierarchy(n, rng):
    """Employees point to their managers; 5% repeat the key and 1% of the lower managers are missing."""
    m = n * 95 // 100

    def boss(i):
        return n + i if i > 100 and rng.random() < 0.01 else rng.randrange(i // 8, i // 4 + 1)

    ids = list(range(m)) + [rng.randrange(1, m) for _ in range(n - m)]
    rows = [(i, boss(i) if i else "", rng.randrange(50), rng.randrange(1, 1000)) for i in ids]
    queries = {"cq": "t(id: i, shop: s)", **grouped("t", "shop", "amount")}
    return Workload({"t": table("id boss shop amount", rows)}, ["key t(id)", "fk t(boss) -> t(id)"], queries=queries)


@into(DATA)
def shop(n, rng):
    """Customers with two keys, orders and items, with foreign keys; 10% repeated keys and 1% dangling references."""
    c, o = n // 20, n // 4

    def ids(m):
        return list(range(m)) + [rng.randrange(m) for _ in range(m // 10)]

    def to(m):
        return rng.randrange(m) if rng.random() > 0.01 else m + rng.randrange(m // 50 + 1)

    def email(i):
        return f"u{i if rng.random() > 0.1 else rng.randrange(c)}@x.org"

    tables = {
        "t": table("id email shop", [(i, email(i), rng.randrange(50)) for i in ids(c)]),
        "orders": table("id customer amount", [(i, to(c), rng.randrange(1, 1000)) for i in ids(o)]),
        "items": table("id parent", [(i, to(o)) for i in range(n * 67 // 100)]),
    }
    hard = [
        "key t(id)",
        "key t(email)",
        "key orders(id)",
        "fk orders(customer) -> t(id)",
        "fk items(parent) -> orders(id)",
    ]
    join = "FROM t JOIN orders ON orders.customer = t.id GROUP BY shop"
    queries = {
        "cq": "(o, s) := t(id: c, shop: s) and orders(id: o, customer: c)",
        "count": f"SELECT shop, COUNT(*) {join}",
        "sum": f"SELECT shop, SUM(amount) {join}",
    }
    return Workload(tables, hard, queries=queries)


@into(DATA)
def stock(n, rng):
    """Quantities under a key, fifty rows to a product, whose totals must not fall; 5% repeat the key."""
    m = n * 95 // 100

    def product(i):
        return f"p{i % max(1, n // 50)}"

    ids = list(range(m)) + rng.sample(range(m), n - m)
    rows = [(i, product(i), f"w{k}", rng.randrange(1, 1000)) for k, i in enumerate(ids)]
    return Workload(
        {"t": table("id product bin qty", rows)},
        ["key t(id)"],
        top={"semiring": "natural", "allow": ["insert", "delete"]},
        relations={"t": {"annotation": "qty"}},
        never_lose=["exists i, w: t(i, p, w)", "not t(i, p, w)"],
        queries={"cq": "(p) := t(i, p, w)"},
    )
