import type { Monitor, Progress } from "../runtime/monitor.ts";
import { notify, type PrintFlags, STATUS } from "./terminal.ts";

const BAR_WIDTH = 24;
/** In milliseconds. A terminal's line is redrawn; a log gets a new line now and then. */
const PAUSE = { terminal: 100, log: 10_000 };

function duration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** `start` is the fraction at which the phase was first seen, `seconds` ago. */
export function progressLine({ phase, fraction }: Progress, start: number, seconds: number): string {
  const done = Math.min(1, Math.max(0, fraction));
  const bar = "█".repeat(Math.round(done * BAR_WIDTH)).padEnd(BAR_WIDTH, "░");
  const left = done > start && seconds > 0.5 ? `, ${duration((seconds * (1 - done)) / (done - start))} left` : "";
  return `${phase} ${bar} ${Math.floor(100 * done)} %${left}`;
}

class ProgressBar {
  private first = { phase: "", fraction: 0, time: 0 };
  private lastFraction = 0;
  private lastDrawn = performance.now();
  private readonly stream = process.stderr;

  show(progress: Progress): void {
    const time = performance.now();
    if (progress.phase !== this.first.phase || progress.fraction < this.lastFraction)
      this.first = { ...progress, time };
    this.lastFraction = progress.fraction;
    if (time - this.lastDrawn < (this.stream.isTTY ? PAUSE.terminal : PAUSE.log)) return;
    this.lastDrawn = time;
    const line = progressLine(progress, this.first.fraction, (time - this.first.time) / 1000);
    this.stream.write(this.stream.isTTY ? `\r${line.slice(0, (this.stream.columns || 80) - 1)}\x1b[K` : `${line}\n`);
  }

  clear(): void {
    if (this.stream.isTTY) this.stream.write("\r\x1b[K");
  }
}

/** Does the work with a progress bar, and tells each notice once. */
export async function withProgress<Done>(flags: PrintFlags, work: (monitor: Monitor) => Promise<Done>): Promise<Done> {
  const bar = flags.quiet ? null : new ProgressBar();
  const told = new Set<string>();
  const onNotice = (message: string): void => {
    if (told.has(message)) return;
    told.add(message);
    bar?.clear();
    notify(flags, message);
  };
  try {
    return await work({ onProgress: (progress) => bar?.show(progress), onNotice });
  } finally {
    bar?.clear();
  }
}

/** For work that keeps a checkpoint: a first Ctrl-C or SIGTERM asks it to stop, and a second Ctrl-C ends the process. */
export async function interruptibly<Done>(flags: PrintFlags, work: (monitor: Monitor) => Promise<Done>): Promise<Done> {
  const controller = new AbortController();
  // Windows has no SIGTERM. It sends these on Ctrl-Break, and some seconds before it closes a window.
  const signals = ["SIGINT", ...(process.platform === "win32" ? ["SIGBREAK", "SIGHUP"] : ["SIGTERM"])];
  const stop = (signal: string): void => {
    if (controller.signal.aborted && signal === "SIGINT") process.exit(STATUS.SIGINT);
    controller.abort(signal === "SIGINT" ? STATUS.SIGINT : STATUS.SIGTERM);
  };
  for (const signal of signals) process.on(signal, stop);
  try {
    return await withProgress(flags, (monitor) => work({ ...monitor, signal: controller.signal }));
  } catch (error) {
    if (controller.signal.aborted) process.exitCode = controller.signal.reason;
    throw error;
  } finally {
    for (const signal of signals) process.off(signal, stop);
  }
}
