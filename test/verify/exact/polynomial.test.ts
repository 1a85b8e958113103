import fc from "fast-check";
import { expect, it } from "vitest";
import { displace, Expander } from "../../../src/verify/exact/polynomial.ts";
import { column, fockState } from "../../../src/verify/fock/ket.ts";
import { number, product, sum } from "../../../src/verify/fock/tree.ts";

const ladder = (mode, raises) => ({ kind: "ladder", mode, raises });
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 2 },
    fc.tuple(fc.nat(1), fc.boolean()).map(([mode, raises]) => ladder(mode, raises)),
    fc.tuple(fc.integer({ min: -2, max: 2 }), fc.nat(2)).map(([re, im]) => number(re, im)),
    fc.array(tie("tree"), { minLength: 2, maxLength: 3 }).map(sum),
    fc.array(tie("tree"), { minLength: 2, maxLength: 3 }).map(product),
  ),
}));
const z = [number(0.5, 2), number(0.5, -2)];
const repeat = (count, factor) => Array(count).fill(factor);
const treeOf = ({ weight, variables, monomial }) =>
  product([
    number(weight.re, weight.im),
    ...variables.map((variable) => z[variable]),
    ...monomial.flatMap(({ mode, up, down }) => [
      ...repeat(up, ladder(mode, true)),
      ...repeat(down, ladder(mode, false)),
    ]),
  ]);
const shifted = (node) => {
  if (node.kind === "ladder") return node.mode === 0 ? sum([node, z[Number(node.raises)]]) : node;
  return node.operands ? { ...node, operands: node.operands.map(shifted) } : node;
};

it("a product, ordered and displaced, acts on Fock states as it does written out with a + z", () => {
  const property = fc.property(tree, tree, fc.nat(3), fc.nat(3), (left, right, m, n) => {
    const written = product([left, right]);
    const terms = new Expander().expand(written).flatMap((term) => displace(term, new Map([[0, 0]])));
    const difference = sum([shifted(written), product([number(-1), sum(terms.map(treeOf))])]);
    const sizes = (each) => [...column(each, fockState([m, n])).values()].map(({ re, im }) => Math.hypot(re, im));
    expect(Math.max(0, ...sizes(difference))).toBeLessThan(1e-11 * Math.max(1, ...sizes(shifted(written))));
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
