#!/usr/bin/env node
import { lindc } from "./commands.ts";
import { execute } from "./program.ts";

await execute(lindc());
