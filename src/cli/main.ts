#!/usr/bin/env node
import { setFlagsFromString } from "node:v8";
import { lindc } from "./commands.ts";
import { execute } from "./program.ts";

// Node 20 optimises code that runs once, which costs a short run a third of its time. Later versions lack the flag.
if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=1000000");

await execute(lindc());
