import type { ModelSource, SimulateDefaults, TrainSettings } from "../core/description.ts";
import { bindDefinitions } from "../core/environment.ts";
import { latticeOf } from "../core/evaluate.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { DiagnosticError } from "../diagnostics/error.ts";
import { parse, parseComprehensions } from "../parser/parse.ts";
import type { Assignment, Statement } from "../parser/syntax.ts";
import type { OperatorFamily } from "../symbolic/operator.ts";
import { defaultChannels, toChannels } from "./channels.ts";
import { type Context, topLevel } from "./context.ts";
import { readDeclarations } from "./declarations.ts";
import { readSetting } from "./defaults.ts";
import { readDynamics } from "./dynamics.ts";
import { InitialStates } from "./initial.ts";
import type { Model } from "./model.ts";
import { Observables } from "./observables.ts";
import { sizeOf } from "./operator-size.ts";
import { diagnosticsOf, mapAll, Reporter } from "./reporter.ts";

export interface LoadOptions {
  /** Coefficients that depend on time are checked up to here, instead of up to the model's own `until`. */
  readonly until?: number;
  /** Of the disorder, instead of the model's own `seed`. */
  readonly seed?: number;
}

/** Reads and checks a model. Throws a DiagnosticError with all its errors, or a UsageError for a bad override. */
export const loadModel = (source: ModelSource, options: LoadOptions = {}): Model =>
  buildModel(parse(source.text), source, options);

export function buildModel(
  { statements, diagnostics }: ReturnType<typeof parse>,
  given: ModelSource,
  options: LoadOptions,
): Model {
  const { realisation, ...source } = given;
  const reporter = new Reporter();
  reporter.report(diagnostics);
  const names = readDeclarations(statements, given, reporter);
  const context = topLevel(names, source.text);

  const simulate: SimulateDefaults = readSettings("simulate", statements, context, reporter);
  // The model's seed may use its parameters, so it is known only after they have been drawn once.
  const seed = options.seed ?? simulate.seed ?? names.realisation.seed;
  if (names.hasDisorder && !realisation && seed !== names.realisation.seed)
    return buildModel({ statements, diagnostics }, { ...source, realisation: { seed, number: 1 } }, options);
  const train: TrainSettings = readSettings("train", statements, context, reporter);
  names.numbers.horizon = options.until ?? simulate.until ?? train.until ?? names.numbers.horizon;
  const dynamics = readDynamics(statements, context, reporter);
  const initial = new InitialStates();
  for (const assignment of assignmentsOf("initial", statements))
    reporter.attempt(() => initial.add(assignment, context));
  const observables = readObservables(statements, context, reporter);
  const channels = readChannels(statements, context, reporter);

  if (names.modes.length === 0 && reporter.diagnostics.length === 0) {
    reporter.report([{ span: { start: 0, end: 0 }, message: "the model has no mode", hint: "declare one: `mode a`" }]);
  }
  if (reporter.diagnostics.length > 0) throw new DiagnosticError(source, reporter.diagnostics);
  if (observables.list.length === 0) observables.addDefaults();
  return {
    source: names.hasDisorder ? { ...source, realisation: names.realisation } : source,
    parameters: names.numbers.parameters,
    lattices: names.numbers.lattices,
    modes: names.modes,
    ...dynamics,
    initial: initial.list,
    expectations: observables.expectations.list.map((each) => ({
      ...each,
      size: sizeOf(each.operator, each.free, names.numbers) || 1,
    })),
    observables: observables.list,
    channels: channels.length > 0 ? channels : defaultChannels(names),
    simulate,
    train,
  };
}

/** The operators that `--moment` flags name, each written as after `channels`. */
export function parseChannels({ source, lattices }: Model, texts: readonly string[]): OperatorFamily[] {
  const names = readDeclarations(parse(source.text).statements, source, new Reporter());
  for (const lattice of lattices.slice(names.numbers.lattices.length))
    names.numbers.addLattice(lattice, latticeOf(bindDefinitions({ ...names.numbers, lattices }), lattice.name));
  return texts.flatMap((text) => {
    try {
      const channels = mapAll(parseComprehensions(text), (channel) => toChannels(channel, topLevel(names, text)));
      if (names.numbers.lattices.length === lattices.length) return channels.flat();
      throw new Refusal(
        { start: 0, end: text.length },
        "the model has no such range",
        "use one of its own, with an `if`",
      );
    } catch (error) {
      throw new DiagnosticError({ name: "--moment", text }, diagnosticsOf(error));
    }
  });
}

const assignmentsOf = (kind: Statement["kind"], statements: readonly Statement[]): Assignment[] =>
  statements.flatMap((statement) =>
    statement.kind === kind && "assignments" in statement ? statement.assignments : [],
  );

function readSettings(
  kind: "simulate" | "train",
  statements: readonly Statement[],
  context: Context,
  reporter: Reporter,
) {
  const settings: Record<string, string | number> = {};
  for (const assignment of assignmentsOf(kind, statements)) {
    reporter.attempt(() => readSetting(kind, assignment, settings, context));
  }
  return settings;
}

function readObservables(statements: readonly Statement[], { names, text }: Context, reporter: Reporter): Observables {
  const observables = new Observables(names);
  for (const statement of statements) {
    for (const assignment of assignmentsOf("observe", [statement]))
      reporter.attempt(() => observables.add(assignment, text));
    if (statement.kind !== "unreadable" || statement.keyword !== "observe") continue;
    for (const name of statement.names) {
      names.observables.set(name, { order: names.observables.size, declaration: { kind: "broken" } });
    }
  }
  return observables;
}

function readChannels(statements: readonly Statement[], context: Context, reporter: Reporter): OperatorFamily[] {
  const channels: OperatorFamily[][] = [];
  for (const channel of statements.flatMap((statement) => (statement.kind === "channels" ? statement.channels : []))) {
    reporter.attempt(() => channels.push(toChannels(channel, context)));
  }
  return channels.flat();
}
