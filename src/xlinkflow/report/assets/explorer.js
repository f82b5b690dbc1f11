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
    this.views = {};
    this.filters = {};
    for (const [name, pick] of Object.entries(picks)) this.views[name] = new TableView(data.tables[name], pick);
    if (data.tables.proteins.length) this.network = new NetworkView(data, this.actions);
    byId("search").addEventListener("input", (event) => this.views[this.tab].search(event.target.value));
    byId("show-all").addEventListener("click", () => this.showAll());
    this.showAll();
    this.openTab(["ppis", "links", "csms", "psms"].find((name) => this.views[name].scope.length) ?? "csms");
    const first = ["csms", "psms"].find((name) => data.tables[name].length);
    if (first) this.chooseMatch(first, 0, false);
  }

  openTab(name) {
    this.tab = name;
    const tabs = Object.entries(this.views).map(([key, view]) => {
      const count = `${thousands(view.scope.length)}${this.filters[key] ? " chosen" : ""}`;
      const attributes = { role: "tab", id: `tab-${key}`, "aria-selected": key === name };
      return html("button", { ...attributes, onclick: () => this.openTab(key) }, view.table.label, html("small", {}, count));
    });
    byId("tabs").replaceChildren(...tabs);
    byId("table").replaceChildren(this.views[name].element);
    byId("search").value = this.views[name].query;
    byId("table-help").textContent = this.filters[name] ?? this.views[name].table.help;
    byId("table-help").classList.toggle("filter", Boolean(this.filters[name]));
    byId("show-all").hidden = !Object.keys(this.filters).length;
  }

  restrict(name, description, belongs) {
    this.filters[name] = description;
    this.views[name].query = "";
    this.views[name].restrict(belongs);
  }

  showAll() {
    for (const name of Object.keys(this.filters)) this.views[name].showAccepted();
    this.filters = {};
    if (this.network) this.focus(this.neighbourhood(0), []);
    if (this.tab) this.openTab(this.tab);
  }

  // A protein, then those that it has links to.
  neighbourhood(protein) {
    const { node_a, node_b } = this.data.tables.links.values;
    const partners = node_a.flatMap((a, row) => (a === protein ? [node_b[row]] : node_b[row] === protein ? [a] : []));
    return [...new Set([protein, ...partners])];
  }

  focus(around, highlighted, link = -1) {
    this.around = around;
    this.network.highlight(highlighted);
    showResidues(this.data, around, link, this.actions);
  }

  restrictLinks(subject, belongs) {
    const { link } = this.data.tables.csms.values;
    this.restrict("links", `Links of ${subject}`, belongs);
    this.restrict("csms", `CSMs of ${subject}`, (row) => link[row] >= 0 && belongs(link[row]));
    this.openTab("links");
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

  chooseLink(link) {
    const links = this.data.tables.links.values;
    const ends = [...new Set([links.node_a[link], links.node_b[link]])];
    const inView = ends.every((end) => this.around.slice(0, CIRCLE.maxProteins).includes(end));
    this.views.links.pick(link);
    this.focus(inView ? this.around : ends, ends, link);
    this.showCsms(linkName(links, link), (row) => this.data.tables.csms.values.link[row] === link);
  }

  choosePair(pair) {
    this.views.pairs.pick(pair);
    this.showCsms("the chosen peptide pair", (row) => this.data.tables.csms.values.pair[row] === pair);
  }

  showCsms(subject, belongs) {
    this.restrict("csms", `CSMs of ${subject}`, belongs);
    this.openTab("csms");
    if (this.views.csms.scope.length) this.chooseMatch("csms", this.views.csms.scope[0], false);
  }

  async chooseMatch(name, row, reveal) {
    const { spectrum, run, spectrum_index } = this.data.tables[name].values;
    const request = (this.request = {});
    this.views[name].pick(row);
    const loaded = spectrum[row] >= 0 ? await loadSpectrum(this.data, spectrum[row]) : null;
    if (request !== this.request) return;
    if (loaded) showSpectrum(loaded);
    else showMissingSpectrum(run[row], spectrum_index[row]);
    if (reveal) byId("spectrum-panel").scrollIntoView({ block: "nearest", behavior: "smooth" });
  }
}
