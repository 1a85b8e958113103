/** Fills a program's domains, relations and tables from the model's numbers. */

import { complex, sqrt } from "../../core/complex.ts";
import { type FlatConstants, flattenConstants, type KernelConstants } from "../../core/constants.ts";
import type { Description } from "../../core/description.ts";
import { enumerate } from "../../core/enumerate.ts";
import { bindDefinitions, type Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import { SINGLE } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import type { Component, Lowered, Part, RateMatrix, Scale, TableRecipe } from "../../core/recipe.ts";
import { ONCE } from "../../core/scalar.ts";
import { expectationUnits } from "../../core/units.ts";
import type { Binding, TableData } from "../backends/engine.ts";
import { completeBinding } from "../backends/transpose.ts";

import { largest, sum } from "../numerics/numbers.ts";
import { FactorisedMatrix } from "./factorised-matrix.ts";
import { crossingOf, initialStates, quantityOf, type SiteState } from "./initial-state.ts";
import { middle, Propagator, type Tick } from "./propagator.ts";
import { RateFactor, rateRoots } from "./rate-factor.ts";
import { type BuiltRelation, buildRelation } from "./relations.ts";
import { CoefficientRows, largestValue, sumParts, sumSizes } from "./rows.ts";
import { factorFor } from "./table-units.ts";
import { type TimeDependence, timeDependenceOf } from "./time-scales.ts";

/** What the tables of a run with a coarse step have of their own. */
export interface CoarseTables {
  /** The edges of the drives' cells, over which they are integrated. */
  readonly driveEdges: readonly number[];
  /** See noise-balance.ts. */
  readonly balance: (variable: string, partner: string) => number;
}

const MOST_TABLE_VALUES = 2 ** 26;

const pick = (pairs: Float64Array, component: Component): Float64Array =>
  new Float64Array(pairs.length / 2).map((_, k) => pairs[2 * k + (component === "re" ? 0 : 1)]);

function roots(pairs: Float64Array): Float64Array {
  for (let k = 0; k < pairs.length; k += 2) {
    const { re, im } = sqrt(complex(pairs[k], pairs[k + 1]));
    pairs.set([re, im], k);
  }
  return pairs;
}

/** One table at one tick, and whether other ticks differ. */
interface Source {
  readonly varies: boolean;
  at(tick: Tick): ArrayLike<number>;
}

const fixed = (values: ArrayLike<number>): Source => ({ varies: false, at: () => values });

export class Inputs<Output = unknown> {
  readonly environment: Environment;
  readonly domainSizes: readonly number[];
  readonly relations: readonly BuiltRelation[];
  private readonly rows = new Map<string, CoefficientRows>();
  private readonly matrices: readonly FactorisedMatrix[];
  private readonly factors = new Map<RateMatrix, RateFactor>();
  private readonly dependences = new Map<number, TimeDependence>();

  constructor(
    readonly description: Description,
    readonly lowered: Lowered<Output>,
  ) {
    const { recipe, program } = lowered;
    this.environment = bindDefinitions(description);
    this.matrices = recipe.factorisations.map((each) => new FactorisedMatrix(each, this.rowsOf));
    this.domainSizes = recipe.domains.map((domain) =>
      "family" in domain
        ? this.matrices[domain.factorisation].size(domain.family)
        : enumerate(domain, this.environment).count,
    );
    this.relations = recipe.relations.map((relation, number) =>
      buildRelation(relation, this.domainSizes[program.relations[number].target], this.rowsOf, this.matrices),
    );
  }

  readonly rowsOf = ({ free, scope, value }: Part): CoefficientRows =>
    memo(
      this.rows,
      JSON.stringify([free, scope, value]),
      () => new CoefficientRows({ free, scope, value }, this.environment),
    );

  timeDependence(until: number): TimeDependence {
    return memo(this.dependences, until, () => timeDependenceOf(this, until));
  }

  siteCount(mode: string): number {
    const lattice = this.description.modes.find(({ name }) => name === mode)?.lattice ?? null;
    return lattice === null ? 1 : (this.environment.lattices.get(lattice)?.siteCount ?? 0);
  }

  /** The number of modes, counting each site. */
  get size(): number {
    return this.description.modes.reduce((total, { name }) => total + this.siteCount(name), 0);
  }

  initialStates(mode: string): Map<number, SiteState> {
    return initialStates(this.description.initial, mode, this.rowsOf);
  }

  allInitialStates(): SiteState[] {
    return this.description.modes.flatMap(({ name }) => [...this.initialStates(name).values()]);
  }

  /** Ticks and constants are in the model's units, and the tables in the kernels'. */
  bind(ticks: readonly Tick[], constants: KernelConstants, timeUnit: number, coarse?: CoarseTables): Binding {
    const { recipe } = this.lowered;
    const propagators = recipe.blocks.map((block) => {
      const rowsOf = (part: Part) => this.rowsOf(block.domain === SINGLE ? { ...part, free: ONCE } : part);
      return new Propagator(block, this.domainSizes[block.domain], rowsOf, coarse?.driveEdges);
    });
    const sources = recipe.tables.map((table) => this.source(table, flattenConstants(constants), propagators, coarse));
    const firsts = sources.map((source) => source.at(ticks[0]));
    const lengths = firsts.map(({ length }, table) => length * (sources[table].varies ? ticks.length : 1));
    if (sum(lengths) > MOST_TABLE_VALUES) {
      throw new LindcError(
        `The coefficients depend on time, and their values at ${ticks.length} steps would not fit in memory. ` +
          "Shorten the run, give a larger --dt, or use fewer sites.",
      );
    }
    const tables = firsts.map((first, table): TableData => {
      const values = new Float64Array(lengths[table]);
      values.set(first);
      return { values, tickStride: sources[table].varies ? first.length : 0 };
    });
    for (let tick = 1; tick < ticks.length; tick++) {
      for (const [table, { values, tickStride }] of tables.entries()) {
        if (tickStride > 0) values.set(sources[table].at(ticks[tick]), tick * tickStride);
      }
    }
    const units = expectationUnits(this.description);
    for (const [table, { values }] of tables.entries()) {
      const factor = factorFor(recipe.tables[table], timeUnit, units);
      if (factor !== 1) for (let k = 0; k < values.length; k++) values[k] *= factor;
    }
    const relations = this.relations.map(({ starts, sources }) => ({ starts, sources }));
    return completeBinding(this.lowered.program, { domainSizes: this.domainSizes, relations, tables });
  }

  private source(
    table: TableRecipe,
    constants: FlatConstants,
    propagators: readonly Propagator[],
    coarse: CoarseTables | undefined,
  ): Source {
    switch (table.kind) {
      case "sum":
      case "root": {
        const parts = table.parts.map(this.rowsOf);
        const finish = table.kind === "root" ? roots : (pairs: Float64Array) => pairs;
        const scales = (table.scales ?? []).map((scale) => this.scale(scale));
        const at = (tick: Tick): Float64Array => {
          const factor = scales.reduce((total, scale) => total * scale.at(tick)[0], 1);
          return pick(finish(sumParts(parts, middle(tick)).map((value) => value * factor)), table.component);
        };
        return { varies: [...parts, ...scales].some(({ varies }) => varies), at };
      }
      case "rateRoot": {
        const parts = table.parts.map(this.rowsOf);
        return { varies: parts.some(({ varies }) => varies), at: (tick) => rateRoots(parts, middle(tick)) };
      }
      case "rateFactor": {
        const factor = memo(
          this.factors,
          table.matrix,
          () => new RateFactor(table.matrix, this.domainSizes, this.rowsOf),
        );
        return { varies: factor.varies, at: (tick) => factor.block(table, middle(tick)) };
      }
      case "entries":
        return this.entries(table, fixed([1]));
      case "relativeEntries": {
        const relation = this.lowered.recipe.relations[table.relation];
        if (relation.kind !== "factor") return this.entries(table, this.scale(table));
        const weights = this.matrices[relation.factorisation].weights(relation.family, table.component);
        return fixed(Array.from(this.relations[table.relation].entryRows, (row) => weights[row]));
      }
      case "diagonal":
        return fixed(this.matrices[table.factorisation].diagonal(table.family, table.component));
      case "degree": {
        const sizes = sumSizes(table.parts.map(this.rowsOf), 0);
        const top = largest(sizes, 1);
        return fixed(sizes.map((size) => size / top));
      }
      case "propagator":
        return { varies: true, at: (tick) => propagators[table.block].table(table, tick) };
      case "initial": {
        const states = this.initialStates(table.mode);
        const sites = new Float64Array(this.siteCount(table.mode));
        return fixed(sites.map((_, site) => quantityOf(states.get(site), table.quantity)[table.component]));
      }
      case "balance":
        return fixed([coarse?.balance(table.variable, table.partner) ?? 1]);
      case "crossing":
        return fixed([crossingOf(this.allInitialStates(), table.together).probability]);
      case "given":
        return fixed(new Float64Array(this.domainSizes[table.domain]));
      case "modeConstant":
        return fixed([constants[table.name][table.mode]]);
      case "constant":
        return fixed([constants[table.name]]);
    }
  }

  private scale(scale: Scale): Source {
    if ("factorisation" in scale) return fixed([this.matrices[scale.factorisation].scale]);
    const { parts } = this.relations[scale.relation];
    return { varies: parts.some(({ varies }) => varies), at: (tick) => [largestValue(parts, middle(tick)) || 1] };
  }

  private entries({ relation, component }: { relation: number; component: Component }, divisor: Source): Source {
    const { parts, entryParts, entryRows } = this.relations[relation];
    const at = (tick: Tick): Float64Array => {
      const [values, scale] = [parts.map((part) => part.values(middle(tick))), divisor.at(tick)[0]];
      const [entries, offset] = [new Float64Array(entryRows.length), component === "re" ? 0 : 1];
      for (let k = 0; k < entries.length; k++) entries[k] = values[entryParts[k]][2 * entryRows[k] + offset] / scale;
      return entries;
    };
    return { varies: parts.some(({ varies }) => varies), at };
  }
}
