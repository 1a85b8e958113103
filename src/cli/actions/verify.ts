import { readModel, readText } from "../../api/files.ts";
import { printVerification, verify } from "../../api/verify.ts";
import type { Method } from "../../core/description.ts";
import type { ModelFlags } from "../flags.ts";
import { present, STATUS } from "../terminal.ts";

interface VerifyFlags extends ModelFlags {
  readonly against?: string;
  readonly method?: Method;
  readonly seed?: number;
}

export async function verifyCommand(path: string, flags: VerifyFlags): Promise<void> {
  const source = readModel(path, flags.set);
  const against = flags.against === undefined ? undefined : readText(flags.against);
  const verification = await verify(source, { against, seed: flags.seed, method: flags.method });
  present(flags, verification, () => printVerification(verification));
  if (!verification.passed) process.exitCode = STATUS.failed;
}
