// Under a spectrum: how far the winner leads its rival, and the evidence for each possible site.

function rivalText({ rival }) {
  if (!rival) return "No other explanation comes close.";
  const who = rival.kind ? `The best rival, ${rival.kind},` : "The best rival";
  const margin = rival.lead < 3 ? " That is close: the spectrum hardly tells them apart." : "";
  return (
    `${who} is ${rival.at_least ? "at least " : ""}${rival.lead.toFixed(1)} behind in natural-log odds, ` +
    `and explains ${Math.round(100 * rival.shared)}% of the winner's fragments too.${margin}`
  );
}

function siteLine({ symbol, side, sites, site_evidence }) {
  const total = site_evidence.reduce((sum, { log_odds }) => sum + Math.exp(log_odds), 0);
  const chips = site_evidence.map(({ residue, site, log_odds }) => {
    const share = (100 * Math.exp(log_odds)) / total;
    const attributes = {
      class: `site${sites.includes(site) ? " best" : ""}`,
      style: `background: linear-gradient(to top, ${COLOURS[side]}44 ${share}%, transparent ${share}%)`,
      title: `Residue ${site} of the peptide: ${share.toFixed(0)}% of the odds`,
    };
    return html("span", attributes, `${residue} `, html("small", {}, log_odds.toFixed(1)));
  });
  return html("p", { class: "sites" }, html("strong", {}, `Sites on ${symbol} `), chips);
}

function showEvidence(spectrum) {
  const weighed = spectrum.peptides.filter((peptide) => peptide.site_evidence.length);
  const key = "Log odds against the best site by this spectrum alone, shaded by share. The framed site is the reported one.";
  byId("evidence").replaceChildren(
    html("p", { id: "rival" }, html("strong", {}, "Rival "), rivalText(spectrum)),
    ...weighed.map(siteLine),
    weighed.length ? html("p", { class: "muted" }, key) : "",
  );
}
