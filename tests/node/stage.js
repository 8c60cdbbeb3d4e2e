// The debug build, its embedded broker and its simulator, for as long as one test runs.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import mqtt from "mqtt";

export const top = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const BINARY = top("target/debug/sicp2mqtt");
const PATIENCE_MS = 60_000;

/** Waits until `attempt` returns something. */
export async function eventually(attempt) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(20)) {
    const found = await attempt();
    if (found) return found;
  }
  throw new Error(`gave up waiting for ${attempt}`);
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

const firstLine = (child) => eventually(() => child.output.match(/^(.*)\n/)?.[1]);

export class Stage {
  children = [];
  /** The time zone of the processes to come. */
  zone = "UTC";
  /** A command to run the bridge through. */
  launcher = [];
  /** Every payload so far, by topic. */
  heard = new Map();

  static async start(test, ...displays) {
    const stage = new Stage();
    stage.folder = mkdtempSync(join(tmpdir(), "sicp2mqtt-"));
    stage.links = mkdtempSync(join(tmpdir(), "sicp2mqtt-"));
    test.after(() => stage.end());
    stage.brokerProcess = stage.spawn(BINARY, ["broker", "0"]);
    stage.broker = await firstLine(stage.brokerProcess);
    stage.simulator = await stage.simulate("--trace", ...displays);
    stage.client = await mqtt.connectAsync(`mqtt://${stage.broker}`, { reconnectPeriod: 0 });
    stage.client.on("message", (topic, payload) => {
      stage.heard.set(topic, [...(stage.heard.get(topic) ?? []), String(payload)]);
    });
    await stage.client.subscribeAsync(["sicp/+/+", "alerts/#"]);
    return stage;
  }

  spawn(program, args, variables = {}) {
    const child = spawn(program, args, { cwd: this.folder, env: { TZ: this.zone, ...variables } });
    child.output = "";
    for (const pipe of [child.stdout, child.stderr])
      pipe.on("data", (text) => (child.output += text));
    child.ended = once(child, "exit");
    this.children.push(child);
    return child;
  }

  /** Starts one of the binary's commands. */
  run(args, variables) {
    return this.spawn(BINARY, args, variables);
  }

  /**
   * Starts a chain. Returns its process, with its `port`. A pty is reached by a link that ends with
   * it, since its number goes to the next terminal that anything opens.
   */
  async simulate(...args) {
    if (!args.includes("--tcp")) args.push("--link", join(this.links, `${this.children.length}`));
    const simulator = this.spawn(BINARY, ["simulate", ...args]);
    return Object.assign(simulator, { port: await firstLine(simulator) });
  }

  /** `displays` are on the bus "main", as names or as objects of their keys. */
  writeConfig(displays, tables = "", rest = "") {
    const table = (display, index) => {
      const keys = { bus: "main", id: index + 1, series: "nex" };
      Object.assign(keys, typeof display === "string" ? { name: display } : display);
      const lines = Object.entries(keys).map(([key, value]) => `${key} = ${JSON.stringify(value)}`);
      return ["[[display]]", ...lines].join("\n");
    };
    const config = [
      `mqtt.url = "mqtt://${this.broker}"\npoll = { status = "1s", sensors = "1s" }\n${tables}`,
      `[[bus]]\nname = "main"\nport = "${this.simulator.port}"`,
      ...displays.map(table),
      rest,
    ];
    writeFileSync(join(this.folder, "sicp2mqtt.toml"), config.join("\n"));
  }

  /** Takes the arguments of `writeConfig`. */
  async startBridge(...config) {
    this.writeConfig(...config);
    this.heard.delete("sicp/bridge/state");
    const [program, ...args] = [...this.launcher, BINARY, "run"];
    const bridge = this.spawn(program, args);
    await this.expect("sicp/bridge/state", "online");
    return bridge;
  }

  expect(topic, payload) {
    return eventually(() => this.heard.get(topic)?.at(-1) === payload);
  }

  control(line) {
    this.simulator.stdin.write(`${line}\n`);
  }

  async end() {
    await this.client?.endAsync(true);
    for (const child of this.children) child.kill("SIGKILL");
    await Promise.all(this.children.map((child) => child.ended));
    for (const folder of [this.folder, this.links]) rmSync(folder, { recursive: true });
  }
}
