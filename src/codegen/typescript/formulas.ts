/** Moves each formula of a map into a function of its own. */
import type { Formula, MapStatement, NodeId } from "../../core/kernel.ts";
import { operandsOf, reachable } from "../../core/nodes.ts";
import { Block, type Nodes } from "./block.ts";
import type { PrintedFunction } from "./library.ts";

type Port = Formula["inputs"][number];

export interface Outline {
  readonly name: string;
  readonly comments: string[];
  readonly inputs: readonly NodeId[];
  readonly outputs: readonly Port[];
}

export interface Outlines {
  readonly outlines: readonly Outline[];
  /** What the formulas call the nodes. */
  readonly labels: ReadonlyMap<NodeId, string>;
  /** The comments of formulas that have nothing to compute. */
  readonly remarks: readonly string[];
}

/** The graph folds signs into the users of a node, so what passes in and out of a function is the node without its sign. */
function unsigned({ nodes }: Nodes, port: Port): Port {
  const node = nodes[port.node];
  const isNegated = node.kind === "unary" && node.operator === "negate";
  return isNegated ? { name: `minus_${port.name}`, node: node.operand } : port;
}

export function outlineFormulas(graph: Nodes, { formulas, stores }: MapStatement): Outlines {
  const { nodes } = graph;
  const isLeaf = (id: NodeId): boolean => operandsOf(nodes[id]).length === 0;
  const stored = stores.map(({ value }) => value);
  const live = new Set(reachable(nodes, stored));
  const owners = new Map<NodeId, Outline>();
  const labels = new Map<NodeId, string>();
  const outlines: Outline[] = [];
  const remarks: string[] = [];

  for (const formula of formulas) {
    const [inputs, results] = [formula.inputs, formula.outputs].map((ports) => ports.map((p) => unsigned(graph, p)));
    for (const { name, node } of inputs) if (!labels.has(node)) labels.set(node, name);
    // What an earlier function's inputs need is outside all later ones, so calls cannot form a cycle.
    const before = [...inputs.map(({ node }) => node), ...outlines.flatMap((outline) => outline.inputs)];
    const upstream = reachable(nodes, before);
    const outside = new Set([...upstream, ...owners.keys()]);
    const outputs = results.filter(
      ({ node }, k) =>
        live.has(node) && !isLeaf(node) && !outside.has(node) && results.findIndex((r) => r.node === node) === k,
    );
    if (outputs.length === 0) {
      const twin = results.map(({ node }) => owners.get(node)).find(Boolean);
      if (twin) twin.comments.push(`Up to a sign, the same values serve for:\n${formula.comment}`);
      else remarks.push(formula.comment);
      continue;
    }
    // Arithmetic on numbers is cheap, and reads better written out than passed in.
    const given = new Set([...outside].filter((id) => !graph.isNumber[id] || labels.has(id)));
    const roots = outputs.map(({ node }) => node);
    const needed = reachable(nodes, roots, given).filter(
      (id) => nodes[id].kind !== "literal" && (given.has(id) || isLeaf(id)),
    );
    const tensorsFirst = needed.toSorted((a, b) => Number(graph.isNumber[a]) - Number(graph.isNumber[b]));
    const outline = { name: formula.name, comments: [formula.comment], inputs: tensorsFirst, outputs };
    for (const { name, node } of outputs) {
      owners.set(node, outline);
      labels.set(node, formulas.length > 1 ? `${formula.name}_${name}` : name);
    }
    outlines.push(outline);
  }
  return { outlines, labels, remarks };
}

/** The function returns its outputs as a tuple. */
export function printOutline(graph: Nodes, outline: Outline, nameOf: (id: NodeId) => string): PrintedFunction {
  const given = new Set(outline.inputs);
  const results = new Map(outline.outputs.map(({ node, name }) => [node, name]));
  const inner = reachable(graph.nodes, [...results.keys()], given).filter((id) => !given.has(id));
  const uses = inner.flatMap((id) => operandsOf(graph.nodes[id]));
  const block = new Block(graph, uses);
  const typeOf = (id: NodeId): string => (graph.isNumber[id] ? "number" : "Tensor");
  const parameters = outline.inputs.map((id) => {
    const name = graph.nodes[id].kind === "dt" ? "dt" : block.names.claim(nameOf(id));
    block.alias(id, name);
    return { name, type: typeOf(id) };
  });
  for (const id of inner) block.compute(id, results.get(id));
  const returned = [...results.keys()];
  return {
    name: outline.name,
    description: outline.comments.join("\n\n"),
    parameters,
    returnType: `[${returned.map(typeOf).join(", ")}]`,
    body: [...block.lines, `return [${returned.map((id) => block.text(id)).join(", ")}];`],
  };
}
