/** Prints equations.ts: the drift, the noise and the moment equations, one function each under its formula. */
import type { Complex } from "../../../core/complex.ts";
import { block, fill, indent } from "../../../core/lines.ts";
import type { Polynomial, Variable } from "../../../core/polynomial.ts";
import type { Parameter, Scope } from "../../../core/scalar.ts";
import type { Model } from "../../../model/model.ts";
import type { Drift, Kick } from "../../../symbolic/equations.ts";
import type { DerivedModel } from "../../lower.ts";
import { isAllSites } from "../../lowering/builder.ts";
import { isOwnSite } from "../../lowering/context.ts";
import { RUNTIME_FOLDER } from "../layout.ts";
import { comment } from "../names.ts";
import { Body, type Code, complexCode } from "./body.ts";
import { formulaLines, formulaPrinter } from "./comments.ts";
import { type ListedMoment, listedMoments } from "./moments.ts";
import { FUNCTION_NAMES, INCREMENTS, propertyName, Vocabulary } from "./names.ts";

const WIDTH = 120;

const HEADER = `The positive-P equations of model.lind, in Itô form: dx = A dt + noise. α stands for a mode and β for its adjoint.

Edit these functions, and every command in this folder runs what you wrote. Keep them polynomials in α and β, and
change the moment equations along with the drift and the noise: the verdict tests the one against the other.`;

const NOISE = "Noise. Each function whose name starts with noise has its own two real Wiener increments, dW and dV.";
const MOMENTS = "Exact moment equations. Each function gives the right side, whose average is the rate of change.";

export interface PrintedEquations {
  readonly text: string;
  /** The names of its functions. */
  readonly functions: readonly string[];
}

export interface Definition {
  readonly name: string;
  readonly formula: readonly string[];
  readonly body: Body;
  readonly lines: readonly string[];
  readonly isNoise?: boolean;
}

/** A chain of methods that is too long goes on before one of its outermost calls. */
function wrapped(chain: string): string {
  const lines = [""];
  let [depth, link] = [0, ""];
  for (const character of chain) {
    link += character;
    depth += Number(character === "(") - Number(character === ")");
    if (depth > 0 || character !== ")") continue;
    const isFull = link.startsWith(".") && lines[lines.length - 1].length + link.length > WIDTH - 6;
    if (isFull) lines.push(`  ${link}`);
    else lines[lines.length - 1] += link;
    link = "";
  }
  return lines.join("\n") + link;
}

/** On one line if it has at most `most` items and fits, else one item to a line. */
function list(open: string, items: readonly string[], close: string, most = Infinity): string[] {
  const line = open + items.join(", ") + close;
  if (items.length <= most && line.length <= WIDTH - 2 && !line.includes("\n")) return [line];
  return [open.trimEnd(), ...indent(items.flatMap((item) => `${item},`.split("\n"))), close.trimStart()];
}

function typeOf({ complex, lattice, columns }: Parameter): string {
  if (columns) return complex ? "readonly SiteValues[]" : "readonly (readonly number[])[]";
  if (lattice === null) return complex ? "number | ComplexNumber" : "number";
  return complex ? "SiteValues" : "readonly number[]";
}

function returned(body: Body, rhs: Polynomial): string[] {
  const terms = rhs.map((term) => body.term(term));
  if (terms.length < 2) return [`return ${body.receiver(terms[0] ?? { text: "0", isComplex: false })};`];
  const texts = terms.map(({ text }) => wrapped(text));
  return list(`return ${body.use("sum")}(`, texts, ");", 1);
}

/** `rowsOf(…)` for a scope, with the list of its indices. */
function rowsOf(body: Body, { indices, conditions }: Scope): { rows: string; names: string } {
  const names = [...body.indices.values()].join(", ");
  const lattices = `[${indices.map(({ lattice }) => body.local(lattice)).join(", ")}]`;
  const tests = conditions.map((condition) => body.test(condition));
  const choose = tests.length > 0 ? [`(${names}) => [${tests.join(", ")}]`] : [];
  return { rows: body.call("rowsOf", lattices, ...choose).text, names };
}

/** Declares the free indices, if the body uses them. */
function declareIndices(body: Body, free: Scope): string[] {
  const used = [...body.indices.values()].filter((name) => body.used.has(name));
  if (used.length === 0) return [];
  if (isAllSites(free)) return [`const ${used[0]} = ${body.local(free.indices[0].lattice)}.index;`];
  const { rows, names } = rowsOf(body, free);
  return [`const [${names}] = ${rows}.indices;`];
}

/** ±dW, ±dV, or ±(dW ± i dV)/√2 by its name. */
function mixture(body: Body, [first, second]: readonly Complex[]): Code[] {
  const [dW, dV, dZ, dZStar] = INCREMENTS;
  const name = first.re === 0 ? dV : second.im === 0 ? dW : first.re * second.im > 0 ? dZ : dZStar;
  return [complexCode(body.use(name)), { text: String(Math.sign(first.re || second.re)), isComplex: false }];
}

function declareComplexIncrements(body: Body): string[] {
  const [dW, dV, ...mixed] = INCREMENTS;
  return mixed.flatMap((name, k) =>
    body.used.has(name) ? `const ${name} = ${dW}.${["add", "sub"][k]}(complex(0, 1).mul(${dV})).div(Math.SQRT2);` : [],
  );
}

/** What a noise adds to a variable. */
export interface Addition {
  readonly variable: Variable;
  code(body: Body): string;
}

function kickCode(body: Body, { factors, radicand, mix }: Kick): string {
  const terms = radicand.map((term) => body.term(term).text);
  const root = body.call("sqrt", terms.length === 1 ? terms[0] : body.call("sum", ...terms).text);
  return body.product([root, ...body.variables(factors), ...mixture(body, mix)]).text;
}

export class EquationsPrinter {
  readonly vocabulary: Vocabulary;

  constructor(
    private readonly model: Model,
    private readonly drifts: readonly Drift[],
  ) {
    this.vocabulary = new Vocabulary(model);
  }

  /** The drift comes first, and then each further section under its title. */
  print(header: string, further: readonly [string, Definition[]][]): PrintedEquations {
    const sections: [string, Definition[]][] = [["Drift", this.drifts.map((each) => this.drift(each))], ...further];
    const definitions = sections.flatMap(([, each]) => each);
    const isTimed = definitions.some(({ body }) => body.used.has("t"));
    const paragraphs = [
      [comment(header), ...this.imports(definitions)],
      ...this.types(),
      ...sections.flatMap(([title, each]) => [[comment(title)], ...each.map((one) => this.define(one, isTimed))]),
      ...[...this.vocabulary.tables.values()].map(({ name, points }) => [
        `const ${name} = {`,
        ...indent(
          (["x", "y"] as const).flatMap((axis) => [
            `${axis}: [`,
            ...indent(
              fill(
                points[axis].map((value) => `${value},`),
                110,
              ),
            ),
            "],",
          ]),
        ),
        "};",
      ]),
    ];
    const text = `${paragraphs.map((lines) => lines.join("\n")).join("\n\n")}\n`;
    return { text, functions: definitions.map(({ name }) => name) };
  }

  private imports(definitions: readonly Definition[]): string[] {
    const { parameters, lattices } = this.model;
    const isUsed = (name: string): boolean => definitions.some(({ body }) => body.used.has(name));
    const values = ["complex", "sum", ...["compare", "rowsOf", ...FUNCTION_NAMES].filter(isUsed)];
    const types = ["ComplexNumber", "SiteValues"].filter((type) => parameters.some((x) => typeOf(x).includes(type)));
    const allTypes = ["Complex", ...types, ...(lattices.length > 0 ? ["Lattice"] : [])].map((type) => `type ${type}`);
    return list("import { ", [...allTypes, ...values], ` } from "./${RUNTIME_FOLDER}/complex.js";`);
  }

  private types(): string[][] {
    const variables = this.drifts.map(({ variable }) => this.vocabulary.variable(variable));
    const parameters = this.model.parameters.map((each) => `readonly ${propertyName(each.name)}: ${typeOf(each)};`);
    return [
      block(
        "export interface State",
        variables.map((name) => `readonly ${name}: Complex;`),
      ),
      parameters.length > 0
        ? block("export interface Parameters", parameters)
        : ["export type Parameters = Record<string, never>;"],
    ];
  }

  private define({ name, formula, body, lines, isNoise }: Definition, isTimed: boolean): string[] {
    const { model, vocabulary } = this;
    const pattern = (names: readonly string[], unused: string): string =>
      names.length > 0 ? `{ ${names.join(", ")} }` : unused;
    const variables = this.drifts
      .map(({ variable }) => vocabulary.variable(variable))
      .filter((variable) => body.used.has(variable));
    const parameters = model.parameters
      .map((parameter) => [parameter.name, vocabulary.local(parameter.name)])
      .filter(([, local]) => body.used.has(local))
      .map(([key, local]) => (key === local ? key : `${propertyName(key)}: ${local}`));
    const signature = [
      `${pattern(variables, "_state")}: State`,
      `${pattern(parameters, "_parameters")}: Parameters`,
      ...(isNoise ? [`[${INCREMENTS.slice(0, 2).join(", ")}]: readonly [Complex, Complex]`] : []),
      ...model.lattices.map((lattice) => `${vocabulary.local(lattice.name)}: Lattice`),
      ...(isTimed ? ["t: Complex"] : []),
    ];
    const head = list(`export function ${name}(`, signature, isNoise ? ") {" : "): Complex {");
    return [comment(formula.join("\n")), ...head, ...indent(lines), "}"];
  }

  formulas(...polynomials: readonly Polynomial[]) {
    return formulaPrinter(this.model, this.vocabulary.namesModes, polynomials);
  }

  private rightSide(free: Scope, rhs: Polynomial): Pick<Definition, "body" | "lines"> {
    const body = new Body(this.model, this.vocabulary, free);
    const lines = returned(body, rhs);
    return { body, lines: [...declareIndices(body, free), ...lines] };
  }

  private drift(drift: Drift): Definition {
    const formula = formulaLines(this.formulas(drift.rhs).drift(drift), "=", drift.free);
    return { name: this.vocabulary.drift(drift.variable), formula, ...this.rightSide(drift.free, drift.rhs) };
  }

  moment({ name, equation }: ListedMoment): Definition {
    const formula = formulaLines(this.formulas(equation.rhs).moment(equation), "=", equation.free);
    return { name, formula, ...this.rightSide(equation.free, equation.rhs) };
  }

  /** It returns what is added to each variable. Noise that lives elsewhere, such as on bonds, is scattered to them. */
  noise(name: string, formula: readonly string[], free: Scope, kicks: readonly Addition[]): Definition {
    const isAtHome = kicks.every(({ variable }) => isOwnSite(variable.site, free));
    const body = new Body(this.model, this.vocabulary, free, isAtHome);
    const changes = new Map<string, string[]>();
    for (const kick of kicks) {
      const { site } = kick.variable;
      const target = site ? [body.local(site.lattice), isAtHome ? "" : body.position(site)] : [];
      const change = isAtHome ? kick.code(body) : `rows.scatter(${[kick.code(body), ...target].join(", ")})`;
      const key = this.vocabulary.variable(kick.variable);
      changes.set(key, [...(changes.get(key) ?? []), change]);
    }
    const entries = [...changes].map(([key, parts]) =>
      parts.length === 1 ? `${key}: ${parts[0]}` : list(`${key}: ${body.use("sum")}(`, parts, ")", 1).join("\n"),
    );
    const declareRows = (): string[] => {
      const { rows, names } = rowsOf(body, free);
      return [`const rows = ${rows};`, ...(names ? [`const [${names}] = rows.indices;`] : [])];
    };
    const lines = [
      ...(isAtHome ? declareIndices(body, free) : declareRows()),
      ...declareComplexIncrements(body),
      ...list("return { ", entries, " };", 1),
    ];
    return { name, formula, body, lines, isNoise: true };
  }
}

export function printEquations(derived: DerivedModel): PrintedEquations {
  const { drift, noise } = derived.phaseSpace;
  const printer = new EquationsPrinter(derived.model, drift);
  const names = printer.vocabulary.noises(noise);
  const noises = noise.map((pair, k) => {
    const equations = printer.formulas(...pair.kicks.map(({ radicand }) => radicand)).noise(pair, 0);
    const formula = equations.flatMap((equation) => formulaLines(equation, "+=", pair.free));
    const kicks = pair.kicks.map(
      (kick): Addition => ({ variable: kick.variable, code: (body) => kickCode(body, kick) }),
    );
    return printer.noise(names[k], formula, pair.free, kicks);
  });
  return printer.print(HEADER, [
    [noise.length > 0 ? NOISE : `${NOISE}\nThis model has none.`, noises],
    [MOMENTS, listedMoments(derived).map((moment) => printer.moment(moment))],
  ]);
}
