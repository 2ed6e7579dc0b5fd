"use strict";
// Data reaches the page through textContent alone, so no cell can become markup.
const data = JSON.parse(document.getElementById("data").textContent);
const PAGE_SIZE = 50;
const MOST_DRAWN = 6;
const find = (selector) => document.querySelector(selector);
const figure = (number) => number.toLocaleString("en-US");
const lowered = data.texts.map((text) => (text ?? "null").toLowerCase());

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function factOf(number) {
  const [name, ...cells] = data.facts[number];
  return { relation: data.names[name], columns: data.columns[name], key: data.keys[name], cells: cells.map((cell) => data.texts[cell]) };
}

const spelled = (cell) => cell ?? "null";
const cellClass = (cell) => cell === null ? "null" : cell.length > 40 ? "long" : "";
const tableCell = (cell, className = "") => element("td", `${className} ${cellClass(cell)}`, spelled(cell));
const headRow = (columns) => element("tr", "", ...columns.map((name) => element("th", "", name)));

function paged(nav, show) {
  let items = [];
  function turnTo(start) {
    const end = Math.min(start + PAGE_SIZE, items.length);
    const turners = [["Previous", start - PAGE_SIZE], ["Next", start + PAGE_SIZE]].map(([label, target]) => {
      const disabled = target < 0 || target >= items.length;
      return Object.assign(element("button", "", label), { disabled, onclick: () => turnTo(target) });
    });
    const place = items.length ? `${figure(start + 1)}–${figure(end)} of ${figure(items.length)}` : "Nothing to show";
    nav.replaceChildren(element("span", "", place), ...turners);
    show(items.slice(start, end));
  }
  return (chosen) => { items = chosen; turnTo(0); };
}

// Each distinct text is searched once, and rows are then matched by number.
function matcher(input) {
  const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
  const hits = words.map((word) => lowered.map((text) => text.includes(word)));
  return (cells) => hits.every((hit) => cells.some((cell) => hit[cell]));
}

function showAnswers() {
  const section = find("#answers"), input = section.querySelector("input");
  section.hidden = false;
  section.querySelector("thead").append(headRow(data.answers.columns));
  const show = paged(section.querySelector("nav"), (rows) => section.querySelector("tbody").replaceChildren(
    ...rows.map((row) => element("tr", "", ...row.map((cell) => tableCell(data.texts[cell]))))));
  input.oninput = () => show(data.answers.rows.filter(matcher(input)));
  input.oninput();
}

function showLoss() {
  const section = find("#loss");
  section.hidden = false;
  for (const [header, ...rows] of data.tables) {
    const lines = rows.map((row) => element("tr", "", ...row.map((cell) => tableCell(cell))));
    section.querySelector(".tables").append(element("div", "scroll", element("table", "", headRow(header), ...lines)));
  }
  section.append(...data.advice.map((line) => element("p", "advice", line)));
}

function showChart() {
  const most = data.rules.reduce((most, rule) => Math.max(most, rule.violations), 1);
  for (const rule of data.rules.toSorted((one, other) => (other.violations ?? most) - (one.violations ?? most))) {
    const bar = element("div", "bar");
    bar.style.width = rule.violations === 0 ? 0 : `max(2px, ${100 * (rule.violations ?? most) / most}%)`;
    const counts = rule.violations === null ? "too many to count" : `${figure(rule.violations)} in ${figure(rule.rows)} rows`;
    const line = element("button", "", element("code", "", rule.name), element("div", "", bar), element("span", "figure", counts));
    line.title = rule.name;
    line.onclick = () => { find("#rule").value = data.names.indexOf(rule.name); find("#rule").onchange(); };
    find("#chart").append(line);
  }
  find("#rules").hidden = !data.rules.length;
}

function updatesOf([fact, , , becomes]) {
  const old = factOf(fact), now = factOf(becomes);
  return old.columns.flatMap((name, at) => old.cells[at] === now.cells[at] ? [] :
    [`${name}: ${JSON.stringify(old.cells[at])} → ${JSON.stringify(now.cells[at])}`]).join(", ");
}

function listItem(entry) {
  const [fact, action, kind, becomes, reasons] = entry, row = factOf(fact);
  const what = `${becomes === null ? "" : updatesOf(entry) + " in "}${row.relation}(${row.cells.map(spelled).join(", ")})`;
  const tags = [action, kind].filter(Boolean).map((tag) => element("span", `tag ${tag}`, tag));
  const why = reasons.map(([rule]) => data.names[rule]).join("; ") || "No constraint names this row: the queries call for it";
  const button = element("button", "", element("div", "", ...tags, what), element("div", "why", why));
  button.onclick = () => {
    find("#list [aria-current]")?.removeAttribute("aria-current");
    button.setAttribute("aria-current", "true");
    showDetail(entry);
  };
  return element("li", "", button);
}

function node(x, y, width, title, lines, className = "") {
  const room = Math.floor((width - 16) / 7.3);
  const texts = [title, ...lines].slice(0, 3).map((text, at) =>
    shape("text", { x: 8, y: 17 + 15 * at }, text.length > room ? text.slice(0, room - 1) + "…" : text));
  const tip = shape("title", {}, [title, ...lines].join("\n"));
  return shape("g", { transform: `translate(${x} ${y})`, class: className }, tip, shape("rect", { width, height: 55, rx: 6 }), ...texts);
}

function cellLines(row, wanted) {
  const lines = row.columns.map((name, at) => `${name}: ${spelled(row.cells[at])}`);
  return wanted.length ? wanted.map((name) => lines[row.columns.indexOf(name)]).filter(Boolean) : lines;
}

// The row on the left, and on the right the first row that it conflicts with under each rule, then further ones.
function drawing([fact, action, , , reasons]) {
  const row = factOf(fact), width = Math.min(640, find("#detail").clientWidth), box = 0.45 * width;
  const ends = [0, 1, 2].flatMap((rank) => reasons.flatMap(([rule, partners]) =>
    rank < Math.max(partners.length, 1) ? [[rule, partners[rank]]] : [])).slice(0, MOST_DRAWN);
  const height = 63 * Math.max(ends.length, 1), middle = height / 2;
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "The row and its conflicts" });
  const own = [];
  ends.forEach(([rule, partner], at) => {
    const y = 63 * at + 4, x = width - box - 1, other = partner && factOf(partner[0]);
    svg.append(shape("path", { d: `M${box} ${middle} C${width / 2} ${middle} ${width / 2} ${y + 27} ${x} ${y + 27}` }));
    if (!other) return svg.append(node(x, y, box, "breaks, on its own", [data.names[rule]]));
    const marked = data.marks[partner[1]];
    const differs = (name) => other.cells[other.columns.indexOf(name)] !== row.cells[row.columns.indexOf(name)];
    const ordered = marked.toSorted((one, two) => differs(two) - differs(one));
    if (other.relation === row.relation) own.push(...ordered);
    svg.append(node(x, y, box, other.relation, cellLines(other, ordered)));
  });
  svg.append(node(1, middle - 27, box, `${action}: ${row.relation}`, cellLines(row, [...new Set(own)]), "subject"));
  return svg;
}

// One table for each relation: first the key, then the columns that the rule reads, then the rest.
function rowTables(rows) {
  return [...Map.groupBy(rows, (row) => row.relation)].map(([relation, own]) => {
    const marked = new Set(own.flatMap((row) => row.marked)), columns = own[0].columns;
    const weight = (at) => own[0].key.includes(columns[at]) ? 2 : marked.has(columns[at]) ? 1 : 0;
    const order = [...columns.keys()].sort((one, two) => weight(two) - weight(one));
    const lines = own.map((row) => element("tr", row.label ? "subject" : "", element("th", "", row.label ?? "with"),
      ...order.map((at) => tableCell(row.cells[at], row.marked.includes(columns[at]) ? "offending" : ""))));
    return element("div", "scroll", element("table", "", headRow([relation, ...order.map((at) => columns[at])]), ...lines));
  });
}

function showDetail(entry) {
  const [fact, action, , becomes, reasons] = entry, parts = [drawing(entry)];
  const subject = (marked) => [{ ...factOf(fact), label: action, marked },
    ...(becomes === null ? [] : [{ ...factOf(becomes), label: "becomes", marked }])];
  for (const [rule, partners, own] of reasons) {
    const others = partners.map(([partner, marks]) => ({ ...factOf(partner), marked: data.marks[marks] }));
    parts.push(element("h3", "", data.names[rule]), ...rowTables([...subject(data.marks[own]), ...others]));
  }
  find("#detail").replaceChildren(...parts, ...(reasons.length ? [] : rowTables(subject([]))));
}

function showEntries() {
  const input = find("#entries input");
  const facets = [
    [find("#relation"), (entry) => [data.facts[entry[0]][0]], (name) => data.names[name]],
    [find("#rule"), (entry) => entry[4].map(([rule]) => rule), (name) => data.names[name]],
    [find("#kind"), (entry) => entry[2] ? [entry[2]] : [], (kind) => kind],
  ];
  const show = paged(find("#entries nav"), (entries) => {
    find("#list").replaceChildren(...entries.map(listItem));
    find("#list").scrollTop = 0;
    find("#detail").replaceChildren();
    find("#list button")?.click();
  });
  function filter() {
    const matches = matcher(input), cells = (fact) => fact === null ? [] : data.facts[fact].slice(1);
    const chosen = facets.map(([select, keys]) => [select.value, keys]).filter(([value]) => value);
    show(data.entries.filter((entry) => matches([...cells(entry[0]), ...cells(entry[3])]) &&
      chosen.every(([value, keys]) => keys(entry).some((key) => String(key) === value))));
  }
  for (const [select, keys, label] of facets) {
    const present = new Set(data.entries.flatMap(keys));
    for (const key of present) select.add(new Option(label(key), key));
    Object.assign(select, { hidden: !present.size, onchange: filter });
  }
  input.oninput = filter;
  find("#entries h2").textContent = data.heading;
  filter();
  find("#entries").hidden = !data.entries.length;
}

for (const [value, label] of data.summary) find("#summary").append(element("div", "", element("dt", "", label), element("dd", "", value)));
find("#notes").append(...data.notes.map((note) => element("li", "", note)));
if (data.tables.length) showLoss();
if (data.answers?.columns.length) showAnswers();
showChart();
showEntries();
