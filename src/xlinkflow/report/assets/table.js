// A searchable, sortable table over columns of values. Only one page of it is in the document.

const PAGE_ROWS = 12;
const ALSO_DOWNLOADED = ["proteins_a", "proteins_b", "positions_a", "positions_b", "spectrum_index", "contaminant", "accepted"];

function cellText(value, column) {
  if (value === null) return "";
  if (column.format === "percent") return value < 1e-4 ? "<0.01%" : `${(100 * value).toFixed(2)}%`;
  if (column.format === "decimal") return value.toFixed(column.digits);
  return String(value);
}

// As in the result tables: CSV-style quoting, and an apostrophe before text that a spreadsheet would run.
function tsvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const text = value.replace(/^(\s*[=+\-@]|[\t\r])/, "'$1");
  return /["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

class TableView {
  constructor(table, onPick, passesFilters) {
    Object.assign(this, { table, onPick, passesFilters, query: "", sortKey: null, descending: false, picked: -1 });
    this.element = html("div");
    this.showAccepted();
  }

  // Other rows appear only as the best evidence for something that was accepted one level up.
  showAccepted() {
    this.restrict((row) => this.table.values.accepted[row]);
  }

  restrict(belongs) {
    this.scope = range(this.table.length).filter((row) => this.passesFilters(row) && belongs(row));
    this.refresh();
  }

  search(query) {
    this.query = query;
    this.refresh();
  }

  sortBy(key) {
    this.descending = this.sortKey === key && !this.descending;
    this.sortKey = key;
    this.refresh();
  }

  searchText(row) {
    const { columns, values } = this.table;
    this.texts ??= [];
    this.texts[row] ??= columns
      .filter((column) => column.format === "text" || column.format === "sequence" || column.key === "scan")
      .flatMap((column) => [values[column.key][row], values[column.hover]?.[row], values[column.note]?.[row]])
      .flatMap((text) => [text, String(text ?? "").replace(/\[.*?\]/g, "")])
      .join("\n")
      .toLowerCase();
    return this.texts[row];
  }

  refresh() {
    const words = this.query.toLowerCase().split(/\s+/).filter(Boolean);
    this.rows = this.scope.filter((row) => words.every((word) => this.searchText(row).includes(word)));
    if (this.sortKey) {
      const values = this.table.values[this.sortKey];
      const { compare } = new Intl.Collator("en", { numeric: true });
      const order = (a, b) => (typeof a === "string" ? compare(a, b) : a - b) * (this.descending ? -1 : 1);
      const empty = (row) => Number(values[row] === null);
      this.rows.sort((a, b) => empty(a) - empty(b) || (empty(a) ? 0 : order(values[a], values[b])));
    }
    this.turnTo(0);
  }

  pick(row) {
    this.picked = row;
    this.turnTo(Math.max(0, Math.floor(this.rows.indexOf(row) / PAGE_ROWS)));
  }

  // The row before or after the picked one, if there is any.
  beside(step) {
    return this.rows[this.rows.indexOf(this.picked) + step];
  }

  // All pages, as filtered, searched and sorted.
  download(isFiltered) {
    const { columns, values, label } = this.table;
    const keys = [...columns.flatMap((column) => [column.key, column.note]), ...ALSO_DOWNLOADED].filter((key) => values[key]);
    const lines = [keys, ...this.rows.map((row) => keys.map((key) => tsvCell(values[key][row])))];
    const name = `${label.toLowerCase()}${isFiltered || this.query.trim() ? "_filtered" : ""}.tsv`;
    saveText(lines.map((cells) => `${cells.join("\t")}\n`).join(""), name, "text/tab-separated-values");
  }

  turnTo(page) {
    const shown = this.rows.slice(page * PAGE_ROWS, (page + 1) * PAGE_ROWS);
    const head = html("thead", {}, html("tr", {}, this.table.columns.map((column) => this.heading(column))));
    const body = html("tbody", {}, shown.map((row) => this.line(row)));
    const turn = (label, target) => {
      const possible = target >= 0 && target * PAGE_ROWS < this.rows.length;
      return html("button", { onclick: () => this.turnTo(target), disabled: possible ? null : "" }, label);
    };
    const first = page * PAGE_ROWS;
    const place = `${thousands(first + 1)}–${thousands(first + shown.length)} of ${thousands(this.rows.length)}`;
    const rejected = shown.some((row) => !this.table.values.accepted[row]);
    const note = html("span", {}, rejected ? "Grey rows miss this level's FDR limit, but support an accepted result. " : "");
    this.element.replaceChildren(
      html("div", { class: "scroll" }, html("table", { class: "rows" }, head, body)),
      html("div", { class: "pager" }, note, shown.length ? place : "No rows", turn("Previous", page - 1), turn("Next", page + 1)),
    );
  }

  heading(column) {
    const direction = this.descending ? "descending" : "ascending";
    return html(
      "th",
      { class: column.format, title: column.help, "aria-sort": this.sortKey === column.key ? direction : null },
      html("button", { onclick: () => this.sortBy(column.key) }, column.label),
    );
  }

  line(row) {
    const { columns, values } = this.table;
    const cells = columns.map((column) => {
      const text = cellText(values[column.key][row], column);
      const content = column.format === "sequence" ? markedSequence(text) : text;
      const note = values[column.note]?.[row];
      const attributes = { class: column.format, title: values[column.hover]?.[row] || text };
      return html("td", attributes, content, note ? html("span", { class: "note" }, ` ${note}`) : null);
    });
    const choose = () => this.onPick(row);
    const onkeydown = (event) => event.key === "Enter" && choose();
    const classes = [row === this.picked ? "picked" : "", values.accepted[row] ? "" : "rejected"].join(" ");
    return html("tr", { class: classes, tabindex: 0, onclick: choose, onkeydown }, cells);
  }
}

// In a sequence, [*] follows a linked residue, and other brackets hold a modification's mass.
function markedSequence(text) {
  return text.split(/(.\[\*\]|\[.*?\])/).map((part) => {
    if (part.endsWith("[*]")) return html("b", {}, part[0]);
    return part.startsWith("[") ? html("sup", {}, part.slice(1, -1)) : part;
  });
}
