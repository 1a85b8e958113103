import { SINGLE } from "../../core/kernel.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import type { Inputs } from "../inputs/inputs.ts";

/** Whether every site has the same coefficients and starts with the same occupation. */
function areSitesAlike(inputs: Inputs): boolean {
  const { program, recipe } = inputs.lowered;
  const hasOneValue = program.tables.every(
    ({ over }, table) =>
      over === null || ("domain" in over && over.domain === SINGLE) || recipe.tables[table].kind === "initial",
  );
  return (
    hasOneValue &&
    inputs.description.modes.every(({ name }) => {
      const states = [...inputs.initialStates(name).values()];
      const isEverywhere = states.length === 0 || states.length === inputs.siteCount(name);
      return isEverywhere && states.every(({ occupation }) => occupation === states[0].occupation);
    })
  );
}

/** The fewest alike sites that any expectation is a sum over, or else 1. Under a gauge all sites share one weight. */
export function pooledSites(inputs: Inputs<SimulationOutputs>): number {
  const { outputs, recipe } = inputs.lowered;
  if (recipe.gauge.kind !== "none" || !areSitesAlike(inputs)) return 1;
  const sitesOf = ({ moment }: { moment: number }): number =>
    moment === 0 ? inputs.size : inputs.domainSizes[outputs.tracked[moment].domain];
  return Math.min(inputs.size, ...outputs.expansions.flatMap((terms) => terms?.map(sitesOf) ?? 1));
}
