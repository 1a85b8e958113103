import fc from "fast-check";
import { expect, test } from "vitest";
import { deriveEquations } from "../../src/api/derive.ts";
import * as Z from "../../src/core/complex.ts";
import { ONCE } from "../../src/core/scalar.ts";
import { deriveMoment, derivePolynomialMoment, normalOrder } from "../../src/symbolic/derive.ts";
import { printPolynomial } from "../../src/symbolic/text.ts";
import { expectSameTerms, familyOf, modelOf, ordered, sourceOf, writtenOut } from "./support.ts";

const holds = (numRuns, ...rest) => fc.assert(fc.property(...rest), { seed: 7, numRuns });
const SLOW = 60_000;

const header = (size, periodic) =>
  `param N = ${size}\nparam F = 0.3 + 0.4i\nparam U = 0.7\nlattice s = chain(N${periodic ? ", periodic" : ""})\n` +
  `param g[s] = [${[1, 2, 5, 7].slice(0, size)}]\nmode a[s], b\n`;
const range = (size) => Array.from({ length: size }, (_, i) => i);

const coefficient = fc.constantFrom("1", "2i", "F", "U/3", "g[I]", "g[J]", "exp(im * I)", "cos(J * t)", "sqrt(U)");
const letter = fc.constantFrom("a[I]", "a[I]'", "a[J]", "a[J]'", "a[0]", "a[0]'", "b", "b'");
const body = (maxLength) =>
  fc
    .tuple(coefficient, fc.array(letter, { minLength: 1, maxLength }))
    .map(([c, letters]) => [c, ...letters].join(" * "));
const lattice = fc.tuple(fc.integer({ min: 1, max: 4 }), fc.boolean());
const shape = fc.constantFrom("site", "all", "unequal", "ordered", "bonds", "next");

/** The same sum over two sites I and J, once as a comprehension and once written out. */
function summed(term, kind, [size, periodic]) {
  const pairs = range(size).flatMap((i) => range(size).map((j) => [i, j]));
  const [clauses, keep, second = "j"] = {
    site: ["for i in s", (i, j) => i === j, "i"],
    all: ["for i in s for j in s", () => true],
    unequal: ["for i in s for j in s if i != j", (i, j) => i !== j],
    ordered: ["for i in s for j in s if i < j", (i, j) => i < j],
    bonds: ["for (i, j) in bonds(s)", (i, j) => j === i + 1 || (periodic && size > 2 && i === size - 1 && j === 0)],
    next: [
      `for i in s${periodic ? "" : " if i < N - 1"}`,
      (i, j) => j === (periodic ? (i + 1) % size : i + 1),
      "(i + 1)",
    ],
  }[kind];
  const at = (i, j, value = j) => term.replaceAll("[J]", `[${j}]`).replaceAll("I", i).replaceAll("J", value);
  const terms = pairs.filter(([i, j]) => keep(i, j)).map(([i, j]) => at(i, j, kind === "next" ? i + 1 : j));
  return { symbolic: `sum(${at("i", second)} ${clauses})`, explicit: `(${terms.join(" + ") || "0 * b"})` };
}

const sumOf = (maxLength) => fc.tuple(body(maxLength), shape);
const timeless = (maxLength) => sumOf(maxLength).filter(([term]) => !term.includes("* t"));

test(
  "products of sums are associative, and their adjoint reverses them",
  () => {
    holds(25, lattice, fc.tuple(timeless(2), timeless(2), timeless(2)), (sizes, parts) => {
      const model = modelOf(header(...sizes));
      const [A, B, C] = parts.map(([term, kind]) => familyOf(model, summed(term, kind, sizes).symbolic).operator);
      const times = (...factors) => ({ kind: "product", factors });
      const dagger = (operand) => ({ kind: "adjoint", operand });
      const value = (operator) => writtenOut(model, normalOrder(model, { free: ONCE, operator }));
      expectSameTerms(value(times(times(A, B), C)), value(times(A, times(B, C))));
      expectSameTerms(value(dagger(times(A, B))), value(times(dagger(B), dagger(A))));
    });
  },
  SLOW,
);

/** A model whose Hamiltonian and jump operator are such sums, in both forms. */
const models = (degree) =>
  fc.tuple(lattice, sumOf(degree), sumOf(degree), sumOf(1)).map(([sizes, first, second, jump]) => {
    const [h, k, L] = [first, second, jump].map(([term, kind]) => summed(term, kind, sizes));
    const text = (form) =>
      `${header(...sizes)}hamiltonian ${h[form]} + ${h[form]}'\nhamiltonian ${k[form]} + ${k[form]}'\n` +
      `dissipator D(${L[form]}) + sum(g[i] * D(a[i]' * a[i]) for i in s)\n`;
    return { symbolic: text("symbolic"), explicit: text("explicit") };
  });

test(
  "symbolic sums give the equations of the sums written out",
  () => {
    holds(25, models(3), (texts) => {
      const options = { numeric: true, time: 0.7, moments: ["(0,1)", "(1,2)", "a[0]' * a[i] for i in s"] };
      const [ours, theirs] = [texts.symbolic, texts.explicit].map((text) => deriveEquations(sourceOf(text), options));
      for (const [k, { rhs }] of theirs.moments.entries()) expectSameTerms(ours.moments[k].rhs, rhs);
      if (!ours.drift || !theirs.drift) return;
      for (const [variable, terms] of Object.entries(theirs.drift)) expectSameTerms(ours.drift[variable], terms);
      expect(ours.diffusion.length).toBe(theirs.diffusion.length);
      for (const [k, { terms }] of theirs.diffusion.entries()) expectSameTerms(ours.diffusion[k].terms, terms);
    });
  },
  SLOW,
);

test(
  "the trace and Hermiticity are kept",
  () => {
    holds(20, models(3), ({ symbolic }) => {
      const model = modelOf(symbolic);
      expect(deriveMoment(model, familyOf(model, "a[0] * a[0]' - a[0]' * a[0]")).rhs).toEqual([]);
      const rate = (text) => writtenOut(model, derivePolynomialMoment(model, ONCE, ordered(model, text)).rhs);
      const mirrored = rate("a[0]^2 * b'").map(({ coefficient: [re, im], powers }) => ({
        coefficient: [re, -im],
        powers: Object.fromEntries(Object.entries(powers).map(([mode, pair]) => [mode, pair.toReversed()])),
      }));
      expectSameTerms(rate("a[0]'^2 * b"), mirrored);
    });
  },
  SLOW,
);

/** The value of a numeric polynomial at an arbitrary point of phase space. */
function valueAtPoint(terms) {
  const point = (name) => {
    const code = [...name].reduce((total, character) => (total * 31 + character.charCodeAt(0)) % 997, 0);
    return Z.complex(Math.sin(code), Math.cos(3 * code));
  };
  const letters = (powers) =>
    Object.entries(powers).flatMap(([mode, [m, n]]) => [...Array(m).fill(`${mode}'`), ...Array(n).fill(mode)]);
  return terms
    .map(({ coefficient, powers }) =>
      letters(powers)
        .map(point)
        .reduce(Z.multiply, Z.complex(...coefficient)),
    )
    .reduce(Z.add, Z.ZERO);
}

test(
  "B Bᵀ = D, and D is what the moment equations say",
  () => {
    const quartic = fc.tuple(coefficient, ...Array(4).fill(fc.constantFrom("a[I]", "a[J]", "a[0]", "b")));
    holds(20, lattice, quartic, shape, shape, (sizes, [c, w, x, y, z], kind, jumpKind) => {
      const h = summed(`${c} * ${w}' * ${x}' * ${y} * ${z} + ${w} * ${z}`, kind, sizes).symbolic;
      const jumps = [`${x} * ${y}`, `${c} * ${w}'`, `${z}' * ${z}`].map(
        (term) => `D(${summed(term, jumpKind, sizes).symbolic})`,
      );
      const source = sourceOf(`${header(...sizes)}hamiltonian ${h} + ${h}'\ndissipator ${jumps.join(" + ")}`);
      const { drift, diffusion, noise, moments } = deriveEquations(source, {
        numeric: true,
        time: 0.7,
        moments: ["b' * a[0]", "a[0]^2"],
      });
      const entry = (x, y) =>
        valueAtPoint(
          diffusion.find(({ row, column }) => [row, column].sort().join() === [x, y].sort().join())?.terms ?? [],
        );
      const columns = noise.flatMap(({ kicks }) => {
        expect(new Set(kicks.map(({ variable }) => variable)).size).toBe(kicks.length);
        const size = ({ powers, radicand, mix }, k) =>
          Z.multiply(valueAtPoint([{ coefficient: mix[k], powers }]), Z.sqrt(valueAtPoint(radicand)));
        return [0, 1].map((k) => new Map(kicks.map((kick) => [kick.variable, size(kick, k)])));
      });
      const expectClose = (a, b) => expect(Z.abs(Z.subtract(a, b))).toBeLessThan(1e-9 * (1 + Z.abs(b)));
      for (const x of Object.keys(drift)) {
        for (const y of Object.keys(drift)) {
          expectClose(
            columns.map((B) => Z.multiply(B.get(x) ?? Z.ZERO, B.get(y) ?? Z.ZERO)).reduce(Z.add, Z.ZERO),
            entry(x, y),
          );
        }
      }
      const own = (x) =>
        valueAtPoint([{ coefficient: [1, 0], powers: { [x.replace("'", "")]: x.endsWith("'") ? [1, 0] : [0, 1] } }]);
      const ito = (x, y) =>
        [Z.multiply(own(x), valueAtPoint(drift[y])), Z.multiply(own(y), valueAtPoint(drift[x])), entry(x, y)].reduce(
          Z.add,
        );
      expectClose(valueAtPoint(moments[0].rhs), ito("b'", "a[0]"));
      expectClose(valueAtPoint(moments[1].rhs), ito("a[0]", "a[0]"));
    });
  },
  SLOW,
);

test(
  "a printed operator parses to itself",
  () => {
    const model = modelOf(header(3, false));
    const factor = fc.constantFrom(
      "a[1]",
      "a[1]'",
      "b",
      "b'",
      "F",
      "F'",
      "0.1i",
      "1/3",
      "(U - 2)^2",
      "1/(U + g[2])",
      "exp(-im * U)",
      "sqrt(F)",
      "U^-2",
      "2^U",
    );
    const term = fc.array(factor, { maxLength: 5 }).map((factors) => [...factors, "a[0]"].join(" * "));
    holds(100, fc.array(term, { minLength: 1, maxLength: 3 }), (terms) => {
      const polynomial = ordered(model, terms.join(" + "));
      expectSameTerms(writtenOut(model, ordered(model, printPolynomial(polynomial))), writtenOut(model, polynomial));
    });
  },
  SLOW,
);

test("a product with too many terms is refused", () => {
  const model = modelOf("lattice s = chain(2000)\nmode a[s]");
  const site = (value) => ({ kind: "mode", mode: "a", site: { lattice: "s", position: { kind: "number", value } } });
  const operator = { kind: "power", base: { kind: "add", terms: range(2000).map(site) }, exponent: 3 };
  expect(() => normalOrder(model, { free: ONCE, operator })).toThrow(/more than 200000 terms/);
});
