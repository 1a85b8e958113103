/**
 * A response ∂O/∂α is measured by moving α by a complex Gaussian δ with ⟨|δ|²⟩ = h² and ⟨δ²⟩ = 0. O is analytic in α, so
 * ⟨O(α + δ)⟩ = O(α) and ⟨(δ̄/h²)ᵏ O(α + δ)⟩ = ∂ᵏO/∂αᵏ, for any h. The moved trajectories stand for the same ρ, so they
 * need no copy, and any gauge applies to them.
 */
import type { Context, Group, Response } from "./context.ts";

/** h. A smaller one makes the response noisier, and a larger one all else. */
const DISPLACEMENT = 0.5;

export function writeResponse(context: Context, group: Group, { field, modes }: Response): void {
  const { builder, complex, state } = context;
  const responding = group.modes.filter(({ name }) => modes.has(name));
  if (responding.length === 0) return;
  const [moved, kept] = [context.values(state, group), context.values(state, group)];
  for (const { name } of responding) {
    for (const adjoint of [false, true]) {
      const [slot, partner] = [context.slotOf(name, adjoint), context.slotOf(name, !adjoint)];
      const [re, im] = builder.draw("normal");
      const delta = complex.scale({ re, im }, DISPLACEMENT * Math.SQRT1_2);
      moved[slot] = complex.add(moved[slot], delta);
      kept[partner] = complex.add(kept[partner], complex.scale(complex.conjugate(delta), DISPLACEMENT ** -2));
    }
  }
  builder.map("Move the state, to measure the response", group.domain, [
    ...context.stores(field, group, kept),
    ...context.stores(state, group, moved),
  ]);
}
