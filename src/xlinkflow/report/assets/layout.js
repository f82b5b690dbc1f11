// Places the nodes of a graph: springs within each connected part, then the parts in rows. No randomness.

const NODE_SPACING = 84;

function connectedParts(nodes) {
  const seen = new Set();
  const parts = [];
  for (const start of nodes) {
    if (seen.has(start)) continue;
    const part = new Set([start]);
    for (const node of part) node.partners.forEach((partner) => part.add(partner));
    part.forEach((node) => seen.add(node));
    parts.push([...part]);
  }
  return parts.sort((a, b) => b.length - a.length);
}

// Fruchterman and Reingold's forces, from a spiral.
function relax(part) {
  const rounds = 200;
  part.forEach((node, index) => {
    node.x = NODE_SPACING * Math.sqrt(index) * Math.cos(2.4 * index);
    node.y = NODE_SPACING * Math.sqrt(index) * Math.sin(2.4 * index);
  });
  for (let round = 0; round < rounds && part.length > 1; round++) {
    for (const node of part) {
      let [forceX, forceY] = [-0.3 * node.x, -0.5 * node.y];
      for (const other of part) {
        const [dx, dy] = [node.x - other.x, node.y - other.y];
        const push = (1.6 * NODE_SPACING ** 2) / (dx * dx + dy * dy + 1);
        forceX += dx * push;
        forceY += dy * push;
      }
      for (const other of node.partners) {
        const [dx, dy] = [node.x - other.x, node.y - other.y];
        const pull = Math.hypot(dx, dy) / NODE_SPACING;
        forceX -= dx * pull;
        forceY -= dy * pull;
      }
      const step = Math.min(0.2, (NODE_SPACING * (1 - round / rounds)) / (Math.hypot(forceX, forceY) + 1e-9));
      node.x += forceX * step;
      node.y += forceY * step;
    }
  }
}

function boundingBox(nodes) {
  const [xs, ys] = [nodes.map((node) => node.x), nodes.map((node) => node.y)];
  const [left, top] = [Math.min(...xs) - NODE_SPACING / 2, Math.min(...ys) - NODE_SPACING / 2.6];
  const [right, bottom] = [Math.max(...xs) + NODE_SPACING / 2, Math.max(...ys) + NODE_SPACING / 2.2];
  return { left, top, width: right - left, height: bottom - top };
}

function placeNodes(nodes, aspect) {
  const parts = connectedParts(nodes);
  parts.forEach(relax);
  const boxes = parts.map(boundingBox);
  const area = boxes.reduce((sum, box) => sum + box.width * box.height, 0);
  const rowWidth = Math.max(1.08 * Math.sqrt(area * aspect), boxes[0].width);
  let [left, top, rowHeight] = [0, 0, 0];
  boxes.forEach((box, index) => {
    if (left + box.width > rowWidth) [left, top, rowHeight] = [0, top + rowHeight, 0];
    for (const node of parts[index]) {
      node.x += left - box.left;
      node.y += top - box.top;
    }
    left += box.width;
    rowHeight = Math.max(rowHeight, box.height);
  });
  return boundingBox(nodes);
}
