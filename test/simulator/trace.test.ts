/** The equations that are read back from equations.ts, as written and after edits. */
import { expect, test } from "vitest";
import { deriveModel, lower } from "../../src/codegen/lower.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { loadModel } from "../../src/model/load.ts";
import { contradictedRates, traceEquations } from "../../src/simulator/trace/equations.ts";
import { estimatorOf } from "../../src/symbolic/number-functions.ts";
import { Instantiation } from "../../src/symbolic/numeric.ts";
import { loadEquations, SOURCES } from "./support.ts";

/** All that lowering reads, written out site by site with the terms in one order. */
function writtenOut({ model, phaseSpace, channels, momentOf }) {
  const numbers = new Instantiation(model, bindDefinitions(model), 1.7);
  // An observable's products on several sites are not watched.
  const isOnOneSite = ({ factors }) => new Set(factors.map(({ site }) => JSON.stringify(site))).size < 2;
  const watched = model.expectations.map((each) =>
    momentOf(each.free, estimatorOf(model, each).polynomial.filter(isOnOneSite)),
  );
  const all = {
    ...numbers.phaseSpace(phaseSpace),
    moments: [...channels, ...watched].flatMap((each) => numbers.moments(each)),
  };
  const sorted = (terms) => terms.map((term) => JSON.stringify(term, tidied)).sort();
  const tidied = (key, value) => {
    if (typeof value === "number") return Number(value.toPrecision(9)) + 0;
    return ["rhs", "radicand", "value"].includes(key) && Array.isArray(value) ? sorted(value) : value;
  };
  return JSON.parse(JSON.stringify(all, tidied));
}

async function traced(source, edit) {
  const { derived, module } = await loadEquations(source, edit);
  return { derived, read: traceEquations(derived, module, "equations.ts") };
}

const contradicted = (read) => contradictedRates(read, 5, "equations.ts");

test.for(SOURCES)("unedited, they are the derived ones: $name", async (source) => {
  const { derived, read } = await traced(source);
  expect(writtenOut(read)).toEqual(writtenOut(derived));
  expect(contradicted(read)).toEqual([]);
  const [ours, theirs] = [read, derived].map((each) => lower(each, { kind: "none" }, "simulation").recipe);
  expect([ours.signature, ours.order]).toEqual([theirs.signature, theirs.order]);
});

const KERR = {
  name: "kerr.lind",
  text: `param U = 0.2
param gamma = 1
param F: complex = 1
lattice sites = chain(3)
param g[sites] = [1, 2, 3]
mode a[sites]
hamiltonian sum(U/2 * a[i]'^2 * a[i]^2 + (F * a[i]' + h.c.) for i in sites)
dissipator sum(gamma * D(a[i]) for i in sites)
channels (0,1), (1,1)`,
};
const withLines = (lines) => deriveModel(loadModel({ ...KERR, text: `${KERR.text}\n${lines}` }));

/** Adds a term to the sum that a function returns. */
const adding = (text, terms) =>
  Object.entries(terms).reduce(
    (all, [name, term]) =>
      all.replace(new RegExp(`(function ${name}\\([^]*?)(,?\\s*\\): Complex \\{\\s*return sum\\()`), `$1, t$2${term},`),
    text
      .replace("import {", "import { cos, exp, rowsOf, compare,")
      .replace(/\{[\w, ]*\}: Parameters/g, "{ U, gamma, F, g }"),
  );

test("twice the loss by hand is the model with twice the loss", async () => {
  const { read } = await traced(KERR, (text) => text.replace(/(?<=complex\(-)gamma/g, "2 * gamma"));
  expect(writtenOut(read)).toEqual(writtenOut(withLines("dissipator sum(gamma * D(a[i]) for i in sites)")));
  expect(contradicted(read)).toEqual([]);
});

test("new terms, with time, sites and a noise of their own", async () => {
  const hop = (x, sign) => `complex(0, ${sign}).mul(cos(t)).mul(sites.sumOverNeighbours(${x}))`;
  const bath = "sites.at(g, sites.index)";
  const { read } = await traced(KERR, (text) => {
    const [a, b] = [`${hop("alpha", -1)}`, `${hop("beta", 1)}`];
    const edited = adding(text, {
      driftAlpha: a,
      driftBeta: b,
      rateOf_a: a,
      rateOf_aDag: b,
      rateOf_aDag_a: `${a}.mul(beta), ${b}.mul(alpha), ${bath}`,
    });
    return `${edited}
      export function noiseOfBath(_, { g }, [dW, dV], sites) {
        const size = sqrt(${bath}.div(2));
        return { alpha: size.mul(dW.add(dV.mul(complex(0, 1)))), beta: size.mul(dW.sub(dV.mul(complex(0, 1)))) };
      }`;
  });
  const lines = `hamiltonian sum(cos(t) * a[i]' * a[j] + h.c. for (i, j) in bonds(sites))
dissipator sum(g[i] * (D(a[i]) + D(a[i]')) for i in sites)`;
  expect(writtenOut(read)).toEqual(writtenOut(withLines(lines)));
  expect(contradicted(read)).toEqual([]);
});

test("off an open chain, any value is 0", async () => {
  const term = "sites.at(alpha.add(1), sites.index.add(1))";
  const { read } = await traced(KERR, (text) => adding(text, { driftAlpha: term }));
  const [edited, plain] = [read, withLines("")].map((each) => writtenOut(each).drift);
  expect([0, 1, 2].map((site) => JSON.stringify(edited[site]) === JSON.stringify(plain[site]))).toEqual([
    false,
    false,
    true,
  ]);
});

test("an edit to one side alone is found", async () => {
  const lossIn = (name) => (text) =>
    text.replace(new RegExp(`(function ${name}\\([^]*?complex\\(-)gamma`), "$12 * gamma");
  expect(contradicted((await traced(KERR, lossIn("driftAlpha"))).read)).toEqual(["rateOf_a", "rateOf_aDag_a"]);
  expect(contradicted((await traced(KERR, lossIn("rateOf_aDag_a"))).read)).toEqual(["rateOf_aDag_a"]);
  const pairs = { ...KERR, text: KERR.text.replace("(1,1)", "(0,2)") };
  const louder = (text) => text.replace(".mul(dW)", ".mul(dW).mul(1.001)");
  expect(contradicted((await traced(pairs, louder)).read)).toEqual(["rateOf_a_a"]);
});

test("equations that agree, but are those of no density matrix, are refused", async () => {
  const { read } = await traced(KERR, (text) =>
    adding(text, { driftAlpha: "1", rateOf_a: "1", rateOf_aDag_a: "beta" }),
  );
  expect(() => contradicted(read)).toThrow(/no density matrix/);
});

const inDrift = (term) => (text) => adding(text, { driftAlpha: term });
const asNoise = (body) => (text) =>
  `${adding(text, {})}\nexport function noiseMore({ alpha, beta }, _, [dW, dV], sites) { ${body} }`;

test.for([
  ["a function of the state", inDrift("exp(alpha)"), /driftAlpha.*argument of exp cannot depend/],
  ["a division by it", inDrift("alpha.div(beta)"), /divisor/],
  ["its conjugate", inDrift("conj(alpha)"), /argument of conj/],
  ["its root", inDrift("sqrt(alpha)"), /only as a factor of a noise/],
  ["a broken power", inDrift("alpha.pow(0.5)"), /whole number/],
  ["its real part", inDrift("complex(alpha.re)"), /no tensors/],
  ["the time as a number", inDrift("Math.cos(t.re.dataSync()[0])"), /no tensors/],
  ["an operator on a Complex", inDrift("2 * alpha"), /use \.add/],
  ["an operator on a complex parameter", inDrift("2 * F"), /not NaN/],
  ["a parameter that the model lacks", inDrift("complex(0, arguments[1].kappa)"), /not undefined/],
  ["an infinite coefficient on one site", inDrift("alpha.div(sites.index)"), /not a finite number/],
  ["a changed list", inDrift("sites.at(g.map((x) => 2 * x), sites.index)"), /one of the model's parameters/],
  ["other rows", inDrift("rowsOf([sites, sites]).indices[0]"), /different sites/],
  ["a condition of JavaScript", inDrift("alpha.where(U > 0)"), /a condition is written/],
  [
    "a missing function",
    (text) => text.replace("export function rateOf_aDag(", "function rateOf_aDag("),
    /rateOf_aDag.*exports no/,
  ],
  [
    "a function that nothing calls",
    (text) => `${text}\nexport const rateOf_a_a = () => 0;`,
    /rateOf_a_a.*no run would use it/,
  ],
  ["noise on no variable", asNoise("return { gamma: dW };"), /among alpha, beta/],
  ["noise that returns nothing", asNoise(""), /among alpha, beta/],
  ["a drift in a noise", asNoise("return { alpha: dW.add(1) };"), /a factor times dW/],
  ["a squared increment", asNoise("return { alpha: dW.square() };"), /a factor times dW/],
  ["another mixture", asNoise("return { alpha: dW.add(dV.mul(2)) };"), /a factor times dW/],
  ["a complex increment alone", asNoise("return { alpha: dW.add(dV.mul(complex(0, 1))) };"), /must be shared/],
  [
    "unlike shares of a noise",
    asNoise("return { alpha: sqrt(alpha).mul(dW), beta: sqrt(beta).mul(dW) };"),
    /same coefficient/,
  ],
  [
    "two kicks on one site",
    asNoise(`const rows = rowsOf([sites, sites]);
      return { alpha: sum(...rows.indices.map((i) => rows.scatter(dW, sites, i))) };`),
    /same site/,
  ],
])("refused: %s", async ([, edit, message]) => {
  await expect(traced(KERR, edit)).rejects.toThrow(message);
});
