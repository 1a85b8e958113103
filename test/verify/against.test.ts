import fc from "fast-check";
import katex from "katex";
import { describe, expect, test } from "vitest";
import { derive } from "../../src/api/derive.ts";
import { DiagnosticError } from "../../src/diagnostics/error.ts";
import { loadModel } from "../../src/model/load.ts";
import { compareWithNotes, printNotesReport } from "../../src/verify/against.ts";
import { caseFile, caseNames, modelOf } from "../symbolic/support.ts";

const { raw } = String;
const [kerr, lattice, pulse] = ["kerr-driven", "bh", "pulse"].map((name) => loadModel(caseFile(`${name}.lind`)));
const compare = (model, text) => compareWithNotes(model, { name: "notes.tex", text });
const verdicts = (model, formula) => compare(model, raw`\[ ${formula} \]`).checks.map(({ passed }) => passed);
const FIELD = raw`-\frac{\gamma}{2}\langle a\rangle - iU\langle a^\dagger a^2\rangle - iF`;

test("right notes pass, and a slip is named", () => {
  expect(compareWithNotes(kerr, caseFile("kerr-driven.tex"))).toMatchObject({
    passed: true,
    checks: [{ line: 3 }, { line: 4 }, { line: 6 }],
  });
  const report = compareWithNotes(kerr, caseFile("kerr-driven-wrong.tex"));
  expect(report.checks).toMatchObject([
    { passed: true },
    { differing: [{ term: "<a^2>", derived: "-gamma - im * U", notes: "-gamma" }] },
  ]);
  expect(printNotesReport(report)).toMatch(/FAIL.*:4 .*\n.*differing: <a\^2>/);
});

test.each([
  ["min(t, 2, G)", raw`\min\{t, 2, G\}`],
  ["max(G * t, 1)^2", raw`\max(G t, 1)^2`],
  ["2 * floor(t / G)", raw`2 \lfloor t/G \rfloor`],
  ["mod(2 * t, G)", raw`(2t \bmod G)`],
  ["erf(t - G)", raw`\operatorname{erf}(t - G)`],
  ["atan2(t, G)", raw`\operatorname{atan2}(t, G)`],
  ["asin(cos(t)) + acos(G / 4)", raw`(\arcsin(\cos t) + \cos^{-1}(G/4))`],
  ["atan(G * t)", raw`\tan^{-1}(G t)`],
])("notes and derive can write %s", (drive, written) => {
  const source = { name: "m", text: `param G = 3\nmode a\nhamiltonian (${drive}) * (a + a')\nobserve x = <a>` };
  const model = loadModel(source);
  const notes = (formula) => verdicts(model, raw`\partial_t \langle a \rangle = -i ${formula}`);
  expect(notes(written)).toEqual([true]);
  expect(notes(written.replace("G", "(2G)"))).toEqual([false]);
  expect(compare(model, derive(source, { format: "latex" })).passed).toBe(true);
});

test("missing and extra terms are listed", () => {
  const { checks } = compare(
    kerr,
    raw`$$\partial_t \langle a\rangle = -\frac\gamma2\langle a\rangle - iF + U\langle a^3\rangle$$`,
  );
  expect(checks).toMatchObject([{ missing: ["-im * U * <a' * a^2>"], extra: ["U * <a^3>"], differing: [] }]);
});

test("parameters are compared as symbols, not by their values", () => {
  expect(verdicts(kerr, raw`\partial_t\langle a\rangle = ${FIELD.replace("iU", "i")}`)).toEqual([false]);
  expect(verdicts(kerr, raw`\partial_t\langle a\rangle = ${FIELD.replace("iU", "iU^2")}`)).toEqual([false]);
});

test.each([
  raw`\frac{\mathrm{d}}{\mathrm{d}t}\expval{\hat{a}}`,
  raw`\dfrac{\partial \left< a \right>}{\partial t}`,
  raw`\frac{{\rm d}\langle a(t)\rangle}{{\rm d}t}`,
  raw`d\langle a\rangle/dt`,
  raw`d_t \ev{a}`,
  raw`\dv{t}\expval{a}`,
  raw`\dv{\expval{a}}{t}`,
  raw`\dot{\langle a\rangle}`,
  raw`\langle\dot{\hat a}\rangle`,
  raw`{d \over dt}\bigl\langle a\bigr\rangle`,
  raw`\frac{\text{d}}{\text{d}t}\langle a^\dag \rangle^*`,
])("reads the derivative %s", (left) => {
  expect(verdicts(kerr, `${left} = ${FIELD}`)).toEqual([true]);
  expect(verdicts(kerr, `${left} = ${FIELD} + F`)).toEqual([false]);
});

test.each([
  raw`\partial_t\langle a\rangle = (iU - \gamma/2)\langle a\rangle - iU\langle a a^{\dagger} a\rangle - i \cdot F.`,
  raw`i\hbar\,\partial_t\langle a\rangle + \tfrac12 i\gamma\langle a\rangle = U\langle \hat n \hat a\rangle + F`,
  raw`\partial_t\langle n\rangle = -\gamma\langle n\rangle + \left(iF\langle a\rangle + \text{c.c.}\right)`,
  raw`\partial_t\langle a^+ a\rangle = -\gamma\langle n\rangle - 2F\,\mathrm{Im}\langle a\rangle`,
  raw`\partial_t\langle a^{\dagger 2}\rangle = (iU-\gamma)\langle {a^\dagger}^2\rangle + 2iU\langle (a^\dagger)^3 a\rangle + 2iF^*\overline{\langle a\rangle}`,
  raw`\left\{\begin{array}{l} \partial_t\langle a\rangle = ${FIELD}, \\ \partial_t\langle [a, a^{\dagger^2}] - 2a^\dagger + a\rangle = ${FIELD} \end{array}\right.`,
  raw`\partial_t\langle n\rangle = iF\langle a\rangle - \frac\gamma2\langle n\rangle + c.c.`,
  raw`\partial_t\langle a\rangle = i\langle[\hat H, a]\rangle - 0.5\gamma\langle a\rangle = ${FIELD}`,
])("passes %s", (formula) => {
  expect(new Set(verdicts(kerr, formula))).toEqual(new Set([true]));
});

describe("on a lattice", () => {
  const local = raw`\frac{d}{dt}\langle a_i\rangle = (i\Delta - \gamma/2)\langle a_i\rangle - iU\langle a_i^\dagger a_i^2\rangle - iF`;
  test.each([
    raw`j \in \mathcal{N}(i)`,
    raw`j \in \mathrm{nn}(i)`,
    raw`j \in nn(i)`,
    raw`j \in \partial i`,
    raw`j \in N_i`,
    raw`j \sim i`,
    raw`\langle i,j \rangle`,
    raw`<ij>`,
    raw`\langle j \rangle_i`,
    raw`\langle j \rangle`,
    raw`j : \langle i j \rangle`,
    raw`j \text{ n.n. } i`,
    raw`j(i)`,
  ])("reads the neighbours %s", (range) => {
    expect(verdicts(lattice, raw`${local} + iJ\sum_{${range}}\langle a_j\rangle`)).toEqual([true]);
  });

  test.each([raw`\sum_{\ell=1}^{M} J_{i\ell}`, raw`J \sum_{\ell=1}^{L^2} A_{i\ell}`])(
    "reads the matrix in %s",
    (sum) => {
      expect(verdicts(lattice, raw`${local} + i ${sum} \langle a_\ell\rangle`)).toEqual([true]);
    },
  );

  test("tells neighbours from all sites, and reads steps to them", () => {
    const small = loadModel({ ...caseFile("bh.lind"), overrides: { L: 4 } });
    expect(verdicts(small, raw`${local} + iJ\sum_{j \neq i}\langle a_j\rangle`)).toEqual([false]);
    expect(verdicts(small, raw`${local} + iJ\sum_\delta\langle a_{i+\delta}\rangle`)).toEqual([true]);
  });

  test.each(["chain(5)", "chain(5, periodic)"])("takes i ± 1 for the neighbours on %s", (shape) => {
    const model = modelOf(
      `param J = 1\nlattice s = ${shape}\nmode a[s]\nhamiltonian sum(J * a[i]' * a[j] + h.c. for (i, j) in bonds(s))`,
    );
    const equation = (sign) =>
      raw`\partial_t\langle a_j\rangle = -iJ(\langle a_{j+1}\rangle ${sign} \langle a_{j-1}\rangle)`;
    expect([...verdicts(model, equation("+")), ...verdicts(model, equation("-"))]).toEqual([true, false]);
  });

  test("keeps to the sites of a remark", () => {
    const model = modelOf("lattice s = chain(3)\nmode a[s]\ndissipator sum(D(a[i]') for i in s)");
    const equation = raw`\partial_t\langle a_i^\dagger a_j\rangle = \langle a_i^\dagger a_j\rangle`;
    expect(
      [equation, raw`${equation}, \quad i \neq j`, raw`${equation} + \delta_{ij}`].flatMap((x) => verdicts(model, x)),
    ).toEqual([false, true, true]);
  });
});

test("coefficients may depend on time", () => {
  const equation = (end) =>
    raw`\partial_t\langle a\rangle = -0.1 t\langle a\rangle - iF[\Theta(t - \pi/2) - \Theta(t - ${end})]`;
  expect([...verdicts(pulse, equation(raw`\pi`)), ...verdicts(pulse, equation("3.14"))]).toEqual([true, false]);
  expect(
    verdicts(pulse, raw`\partial_t\langle a\rangle = -\frac{t}{10}\langle a\rangle - iF\,\mathrm{pulse}(t)`),
  ).toEqual([true]);
});

test("a whole document is read, with its macros", () => {
  const text = raw`\documentclass{article}
\newcommand{\av}[1]{\left\langle #1 \right\rangle} \def\ad{\hat a^\dagger}
\begin{document} At 5\% of the cost, with $U > 0$ and
\begin{equation} H = \frac{U}{2} \ad\ad a a, \qquad \dot\rho = -i[H,\rho] + \gamma \mathcal{D}[a]\rho \end{equation}
% \[ \partial_t \av{a} = 0 \]
\begin{equation*}\begin{aligned}
  \partial_t \av{a} &= -\frac{\gamma}{2}\av{a} - i\left( U\av{\ad a^2} \right. \\[2pt] &\left. + F \right), &
  \partial_t \av{\ad} &= 0
\end{aligned}\end{equation*}
\[ \partial_t \av{O} = \av{\mathcal{L}^\dagger O} \] % lindc: skip
\end{document}`;
  expect(compare(kerr, text)).toMatchObject({
    passed: false,
    checks: [
      { line: 7, passed: true },
      { line: 8, passed: false },
    ],
    skipped: [4, 10],
  });
});

test.each([
  ["No equations here.", /1:1:.*no moment equation/],
  [raw`\[ H = a \]`, /no moment equation/],
  [raw`\begin{align} \partial_t\langle a\rangle = 0`, /1:1:.*never closed/],
  [raw`\[ \partial_t\langle a\rangle = \kappa\langle a\rangle \]`, /1:33:.*\\kappa.*means nothing/],
  [raw`\[ \partial_t\langle a\rangle = (\gamma \]`, /breaks off/],
  [raw`\[ \partial_t\langle a\rangle = \gamma ) \]`, /1:40:.*cannot read/],
  [raw`\[ \partial_t\langle a\rangle = \langle a\rangle\langle a\rangle \]`, /product of averages/],
  [raw`\[ \partial_t\langle a\rangle = a \]`, /operators and averages/],
  [raw`\[ D\langle a\rangle = 0 \]`, /time derivative/],
  [raw`\def\x{\x} \[ \x \]`, /does not end/],
])("refuses %s", (text, message) => {
  expect(() => compare(kerr, text)).toThrow(message);
});

test.each(caseNames)(
  "what derive prints for %s is LaTeX, and is read back",
  (name) => {
    const source = caseFile(`${name}.lind`);
    const [model, text] = [loadModel(source), derive(source, { format: "latex", stratonovich: true })];
    for (const [block] of text.matchAll(/\\begin\{align\}.*?\\end\{align\}/gs))
      katex.renderToString(block, { displayMode: true });
    expect(compare(model, text).checks.map(({ passed }) => passed)).toEqual(model.channels.map(() => true));
  },
  30_000,
);

test("random LaTeX is compared or refused, and nothing else", () => {
  const words = raw`\langle \rangle a a a ^ _ { } ( ) 2 0 i t d / + - = \dagger \frac \sum \gamma | , \dot \sqrt \exp \partial_t \text \\ & . < > [ ] \mathrm \dv`;
  const formula = fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 7 }).map((parts) => parts.join(" "));
  fc.assert(
    fc.property(formula, fc.boolean(), (right, alone) => {
      try {
        compare(kerr, raw`\[ \partial_t ${alone ? "" : raw`\langle a\rangle =`} ${right} \]`);
      } catch (error) {
        expect(error).toBeInstanceOf(DiagnosticError);
      }
    }),
    { seed: 3, numRuns: 1000 },
  );
}, 30_000);

test("tells a narrow smooth pulse from none", () => {
  const text = "mode a\nhamiltonian (tanh((t - 3) / 1e-4) - tanh((t - 3.01) / 1e-4)) * (a + a')\ndissipator 2 * D(a)";
  expect(verdicts(loadModel({ name: "m", text }), raw`\partial_t\langle a\rangle = -\langle a\rangle`)).toEqual([
    false,
  ]);
});
