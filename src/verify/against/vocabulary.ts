import { bindClauses } from "../../model/clauses.ts";
import { type Context, freshName, topLevel } from "../../model/context.ts";
import { readDeclarations } from "../../model/declarations.ts";
import { toOperator } from "../../model/expression.ts";
import type { Model } from "../../model/model.ts";
import { Reporter } from "../../model/reporter.ts";
import { parse, parseComprehensions } from "../../parser/parse.ts";
import type { OperatorFamily } from "../../symbolic/operator.ts";
import { spellOutGreek } from "../../symbolic/print/greek.ts";

/** γ_1, gamma1 and \gamma_{1} are one name. */
const essence = (name: string): string =>
  spellOutGreek(name)
    .replaceAll("_", "")
    .replace(/^eps(?!ilon)/, "epsilon");
const loosely = (name: string): string => name[0] + name.slice(1).toLowerCase();

/** The parameters, modes and `let`s of a model, by the names that notes give them. */
export class Vocabulary {
  private readonly context: Context;
  private readonly reporter = new Reporter();

  constructor(private readonly model: Model) {
    const { source } = model;
    this.context = topLevel(readDeclarations(parse(source.text).statements, source, this.reporter), source.text);
  }

  get names(): string[] {
    return [...this.context.names.declared.keys()].filter((name) => !this.model.lattices.some((x) => x.name === name));
  }

  find(written: string): string | undefined {
    const forms = [(name: string) => name, essence, (name: string) => loosely(essence(name))];
    return forms.flatMap((form) => this.names.filter((name) => form(name) === form(written)))[0];
  }

  /** What the name means with this many site indices, if it takes that many. */
  meaning(name: string, count: number): OperatorFamily | undefined {
    if (count === 0) return this.read(name);
    const indices = Array.from({ length: count }, (_, k) =>
      freshName(`site${k}`, (taken) => this.context.names.declared.has(taken)),
    );
    const own = [...this.model.modes, ...this.model.parameters].find((entry) => entry.name === name)?.lattice;
    const over = (lattice: string) =>
      `${name}[${indices.join(", ")}] ${indices.map((index) => `for ${index} in ${lattice}`).join(" ")}`;
    return (own ? [own] : this.model.lattices.map((lattice) => lattice.name)).flatMap(
      (lattice) => this.read(over(lattice)) ?? [],
    )[0];
  }

  private read(text: string): OperatorFamily | undefined {
    let family: OperatorFamily | undefined;
    this.reporter.attempt(() => {
      const [{ value, clauses }] = parseComprehensions(text);
      const { scope, context } = bindClauses(clauses, { ...this.context, text });
      family = { free: scope, operator: toOperator(value, context) };
    });
    return family;
  }
}
