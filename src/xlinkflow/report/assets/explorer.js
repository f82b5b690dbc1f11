// Ties the views together: a protein or PPI leads to its links, a link to its CSMs, a CSM to its spectrum.

class Explorer {
  constructor(data) {
    this.data = data;
    this.actions = {
      protein: (row) => this.chooseProtein(row),
      ppi: (row) => this.choosePpi(row),
      link: (row) => this.chooseLink(row),
    };
    const picks = {
      proteins: this.actions.protein,
      ppis: this.actions.ppi,
      links: this.actions.link,
      pairs: (row) => this.choosePair(row),
      csms: (row) => this.chooseMatch("csms", row, true),
      psms: (row) => this.chooseMatch("psms", row, true),
    };
    this.filters = new Filters(data, () => this.filtersChanged());
    this.views = {};
    this.choices = {};
    for (const [name, pick] of Object.entries(picks)) {
      this.views[name] = new TableView(data.tables[name], pick, (row) => this.filters.keep[name][row]);
    }
    if (data.tables.proteins.length) this.network = new NetworkView(data, this.filters, this.actions);
    if (byId("structure")) this.structure = new StructureView(data, this.actions);
    if (data.changes) this.changes = new ChangesView(data, this);
    this.listen();
    this.tab = ["ppis", "links", "csms", "psms"].find((name) => this.views[name].scope.length) ?? "csms";
    this.showAll();
  }

  listen() {
    const on = (id, act) => byId(id).addEventListener("click", act);
    byId("search").addEventListener("input", (event) => this.views[this.tab].search(event.target.value));
    on("show-all", () => this.showAll());
    on("download", () => this.views[this.tab].download(this.filters.active || this.choices[this.tab]));
    on("spectrum-previous", () => this.stepMatch(-1));
    on("spectrum-next", () => this.stepMatch(1));
    on("spectrum-back", () => {
      scrollTo(0, this.cameFrom);
      byId("spectrum-back").hidden = true;
    });
    addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step || event.altKey || event.ctrlKey || event.metaKey || event.target.matches("input, select")) return;
      event.preventDefault();
      if (event.shiftKey) this.stepLink(step);
      else this.stepMatch(step);
    });
  }

  openTab(name) {
    this.tab = name;
    const tabs = Object.entries(this.views).map(([key, view]) => {
      const count = `${thousands(view.scope.length)}${this.choices[key] ? " chosen" : ""}`;
      const attributes = { role: "tab", id: `tab-${key}`, "aria-selected": key === name };
      return html("button", { ...attributes, onclick: () => this.openTab(key) }, view.table.label, html("small", {}, count));
    });
    byId("tabs").replaceChildren(...tabs);
    byId("table").replaceChildren(this.views[name].element);
    byId("search").value = this.views[name].query;
    byId("table-help").textContent = this.choices[name] ?? this.views[name].table.help;
    byId("table-help").classList.toggle("chosen", Boolean(this.choices[name]));
    byId("table-caution").textContent = this.filters.active ? byId("filters-warning").textContent : (this.data.cautions[name] ?? "");
    byId("show-all").hidden = !Object.keys(this.choices).length;
  }

  restrict(name, description, belongs) {
    this.choices[name] = description;
    this.views[name].query = "";
    this.views[name].restrict(belongs);
  }

  filtersChanged() {
    this.network?.build([]);
    this.showAll();
  }

  showAll() {
    for (const view of Object.values(this.views)) view.showAccepted();
    this.choices = {};
    if (this.network) {
      const named = this.filters.namedProteins();
      const [first] = [...named, ...this.views.proteins.scope];
      this.focus(named.length > 1 ? named : first === undefined ? [] : this.neighbourhood(first), []);
    }
    this.openTab(this.tab);
    this.showBest(["csms", "psms"].find((name) => this.views[name].scope.length) ?? "csms");
  }

  // A protein, then those that it has links to.
  neighbourhood(protein) {
    const { node_a, node_b } = this.data.tables.links.values;
    const partner = (row) => (node_a[row] === protein ? [node_b[row]] : node_b[row] === protein ? [node_a[row]] : []);
    return [...new Set([protein, ...this.filters.drawnLinks().flatMap(partner)])];
  }

  focus(around, highlighted, picked = -1) {
    const rows = this.filters.drawnLinks();
    this.around = around;
    this.network.highlight(highlighted);
    showResidues(this.data, around, rows, picked, this.actions);
    this.changes?.show(picked);
    this.structure?.show({ rows: new Set(rows), around, picked });
  }

  restrictLinks(subject, belongs) {
    const { link } = this.data.tables.csms.values;
    this.restrict("links", `Links of ${subject}`, belongs);
    this.restrict("csms", `CSMs of ${subject}`, (row) => link[row] >= 0 && belongs(link[row]));
    this.openTab("links");
    this.showBest("csms");
  }

  chooseProtein(protein) {
    const { node_a, node_b } = this.data.tables.links.values;
    this.views.proteins.pick(protein);
    this.focus(this.neighbourhood(protein), [protein]);
    const name = this.data.tables.proteins.values.protein[protein];
    this.restrictLinks(name, (row) => node_a[row] === protein || node_b[row] === protein);
  }

  choosePpi(ppi) {
    const { node_a, node_b, protein_a, protein_b } = this.data.tables.ppis.values;
    this.views.ppis.pick(ppi);
    this.focus([node_a[ppi], node_b[ppi]], [node_a[ppi], node_b[ppi]]);
    this.restrictLinks(`${protein_a[ppi]} – ${protein_b[ppi]}`, (row) => this.data.tables.links.values.ppi[row] === ppi);
  }

  chooseLink(link, reveal = true) {
    const links = this.data.tables.links.values;
    const ends = [...new Set([links.node_a[link], links.node_b[link]])];
    const inView = ends.every((end) => this.around.slice(0, CIRCLE.maxProteins).includes(end));
    this.views.links.pick(link);
    this.focus(inView ? this.around : ends, ends, link);
    this.showCsms(linkName(links, link), (row) => this.data.tables.csms.values.link[row] === link, reveal);
  }

  choosePair(pair) {
    this.views.pairs.pick(pair);
    this.showCsms("the chosen peptide pair", (row) => this.data.tables.csms.values.pair[row] === pair, true);
  }

  showCsms(subject, belongs, reveal) {
    this.restrict("csms", `CSMs of ${subject}`, belongs);
    this.openTab("csms");
    this.showBest("csms", reveal);
  }

  stepMatch(step) {
    const row = this.views[this.matches].beside(step);
    if (row !== undefined) this.chooseMatch(this.matches, row, false);
  }

  stepLink(step) {
    const row = this.views.links.beside(step);
    if (row !== undefined) this.chooseLink(row, false);
  }

  // Whatever is chosen, the spectrum on show is one of its own.
  showBest(name, reveal = false) {
    this.chooseMatch(name, this.views[name].rows[0] ?? -1, reveal);
  }

  async chooseMatch(name, row, reveal) {
    const { spectrum, run, spectrum_index } = this.data.tables[name].values;
    const [view, request] = [this.views[name], (this.request = {})];
    this.matches = name;
    view.pick(row);
    const loaded = spectrum[row] >= 0 ? await loadSpectrum(this.data, spectrum[row]) : null;
    if (request !== this.request) return;
    if (loaded) showSpectrum(loaded);
    else if (row >= 0) showMissingSpectrum(run[row], spectrum_index[row]);
    else showNoSpectrum("No spectrum in this page fits the filters and the choice.");
    const place = `${thousands(view.rows.indexOf(row) + 1)} of ${thousands(view.rows.length)}`;
    byId("spectrum-place").textContent = row < 0 ? "" : `${this.choices[name] ?? view.table.label}: ${place}`;
    byId("spectrum-previous").disabled = view.beside(-1) === undefined;
    byId("spectrum-next").disabled = view.beside(1) === undefined;
    if (reveal) this.revealSpectrum();
  }

  revealSpectrum() {
    const { top, bottom } = byId("spectrum").getBoundingClientRect();
    if (top >= 0 && bottom <= innerHeight) return;
    this.cameFrom = scrollY;
    byId("spectrum-back").hidden = false;
    byId("spectrum-panel").scrollIntoView({ block: "start" });
  }
}
