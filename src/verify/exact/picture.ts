/**
 * The interaction picture of the diagonal of H, in which a large detuning costs no steps. Near a steady state the plain
 * equation allows longer ones, so each is tried now and then, and the better is kept.
 */
import type { Layout, Phases } from "./density/layout.ts";
import type { Drift } from "./density/superoperator.ts";

/** In steps. The pause doubles after each trial that does not help. */
const TRIAL = 4;
const PAUSE = { shortest: 12, longest: 200 };
/** Of step × the spread of the energies: below the first they do not matter, and above the second plain steps are unstable. */
const ANGLE = { idle: 0.3, unstable: 3.5 };
/** The picture makes a step cost about this much more. */
const OVERHEAD = 1.2;

export class Picture {
  /** The highest energy less the lowest, when they were last read. */
  spread = 0;
  private isOn = false;
  private origin = 0;
  private readonly energies: Float64Array;
  private readonly phases: Float64Array;
  private countdown = TRIAL;
  private pause = PAUSE.shortest;
  /** The step before the current trial; 0 outside trials. */
  private stepBefore = 0;

  constructor(
    private readonly layout: Layout,
    private readonly drift: Drift,
  ) {
    this.energies = new Float64Array(layout.size);
    this.phases = new Float64Array(2 * layout.size);
  }

  get skippedFrequency(): number {
    return this.isOn ? this.spread : 0;
  }

  phasesAt(time: number, offset = 0): Phases {
    if (!this.isOn) return null;
    const { energies, phases } = this;
    const elapsed = time - this.origin + offset;
    for (let i = 0; i < energies.length; i++) {
      phases[2 * i] = Math.cos(energies[i] * elapsed);
      phases[2 * i + 1] = -Math.sin(energies[i] * elapsed);
    }
    this.layout.machine.work += 25 * energies.length;
    return phases;
  }

  /** Takes the energies out of K, after it has been loaded with the phases. */
  subtract(): void {
    const { starts, values } = this.drift;
    for (let i = 0; i < this.energies.length; i++) values[2 * starts[i] + 1] += this.energies[i];
  }

  /** Called after each step. If it changes the picture, it converts the matrices and gives the step to go on with. */
  review(time: number, step: number, matrices: readonly Float64Array[]): number | null {
    if (--this.countdown > 0) return null;
    const { isOn, stepBefore } = this;
    const { orbitOf, leaders } = this.layout.orbits;
    const current = this.energies.map((_, i) => {
      const leader = leaders[orbitOf[i]];
      return (isOn ? this.energies[leader] : 0) - this.drift.diagonal(leader).im;
    });
    this.spread = current.reduce((a, b) => Math.max(a, b)) - current.reduce((a, b) => Math.min(a, b));
    const hasFailed = stepBefore > 0 && step < stepBefore * (isOn ? OVERHEAD : 1 / OVERHEAD);
    const isWorthTrying =
      stepBefore === 0 && (isOn ? step * this.spread < ANGLE.unstable : step * this.spread > ANGLE.idle);
    if (stepBefore > 0) this.pause = hasFailed ? Math.min(2 * this.pause, PAUSE.longest) : PAUSE.shortest;
    this.countdown = isWorthTrying ? TRIAL : this.pause;
    this.stepBefore = isWorthTrying ? step : 0;
    const willBeOn = isOn !== (hasFailed || isWorthTrying);
    const hasMoved = current.some((energy, i) => Math.abs(energy - this.energies[i]) * step > ANGLE.idle / 10);
    if (willBeOn === isOn && !(isOn && hasMoved)) return null;
    const phases = this.phasesAt(time);
    if (phases) for (const matrix of matrices) this.layout.rotate(matrix, phases);
    [this.isOn, this.origin] = [willBeOn, time];
    this.energies.set(current);
    return hasFailed ? stepBefore : step;
  }
}
