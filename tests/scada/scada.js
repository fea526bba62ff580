// What a SCADA does, with a client that shares no code with the server.
// Arguments: the address, a folder for certificates, the user. It prints one JSON line for each
// finding, and where the test has something to do, it waits for a line in return.
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { OPCUACertificateManager } from "node-opcua-certificate-manager";
import * as ua from "node-opcua-client";

const [url, rootFolder, userName] = process.argv.slice(2);
const replies = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const tell = (step, found) => console.log(`@${JSON.stringify({ step, found })}`);
const ask = (step, found) => (tell(step, found), replies.next());

async function until(probe) {
  for (;;) {
    const found = await probe();
    if (found) return found;
    await sleep(50);
  }
}

const certificates = new OPCUACertificateManager({ rootFolder, automaticallyAcceptUnknownCertificate: true });
await certificates.initialize();
const client = ua.OPCUAClient.create({
  applicationName: "scada",
  clientCertificateManager: certificates,
  securityMode: ua.MessageSecurityMode.SignAndEncrypt,
  securityPolicy: ua.SecurityPolicy.Basic256Sha256,
  connectionStrategy: { initialDelay: 200, maxDelay: 500, maxRetry: -1 },
});
const user = { type: ua.UserTokenType.UserName, userName, password: process.env.PASSWORD };

await client.connect(url);
await ask("untrusted", await client.createSession(user).then(() => "let in", (error) => error.message));
const session = await client.createSession(user);
tell("encrypted", ua.MessageSecurityMode[client.securityMode]);

const uris = await session.readNamespaceArray();
const id = (name) => `ns=${uris.indexOf("urn:mekik")};s=${name}`;
const read = async (name) => (await session.read({ nodeId: id(name) })).value.value;
const folder = await session.browse({
  nodeId: `ns=${uris.indexOf("http://opcfoundation.org/UA/Machinery/")};i=1001`,
  referenceTypeId: "Organizes",
  resultMask: 63,
});
const machines = {};
for (const { nodeId, browseName } of folder.references) {
  const di = uris.indexOf("http://opcfoundation.org/UA/DI/");
  const path = await session.translateBrowsePath(ua.makeBrowsePath(nodeId, `/${di}:Identification/${di}:Model`));
  machines[browseName.name] = (await session.read({ nodeId: path.targets[0].targetId })).value.value.text;
}
tell("machines", machines);

const subscription = await session.createSubscription2({ requestedPublishingInterval: 100, publishingEnabled: true });
const both = ua.TimestampsToReturn.Both;
let position;
const positions = await subscription.monitor({ nodeId: id("worm1.position_deg") }, { queueSize: 10 }, both);
positions.on("changed", (data) => (position = data.value.value));

async function call(name, ...inputArguments) {
  const result = await session.call({ objectId: id(name.split(".")[0]), methodId: id(name), inputArguments });
  if (!result.statusCode.isGood()) throw new Error(`${name}: ${result.statusCode.name}`);
  return result.outputArguments;
}

async function run(name, ...values) {
  const [number] = await call(name, ...values.map((value) => ({ dataType: "Double", value })));
  return until(async () => {
    const [result] = await call(`${name.split(".")[0]}.outcome`, number);
    return result.value !== "running" && result.value;
  });
}

async function enable(machine) {
  await until(async () => (await read(`${machine}.state`).catch(() => null)) === "disabled");
  await run(`${machine}.enable`);
}

async function move(target) {
  await enable("worm1");
  const result = await run("worm1.move_to", target);
  await until(() => Math.abs(position - target) < 0.002);
  return result;
}

await ask("move", await move(7.3));
await enable("shuttle1");
await ask("store", [await run("shuttle1.store"), await read("shuttle1.pallet_count")]);

const alarms = await ua.installAlarmMonitoring(session);
await ask("watching", alarms.length);
const stop = () => alarms.alarms().find((alarm) => alarm.fields.conditionName.value === "emergency_stop");
const alarm = await until(stop);
const status = await session.acknowledgeCondition(alarm.conditionId, alarm.eventId, "seen");
await until(() => stop().fields.ackedState.id.value);
tell("alarm", [status.name, stop().fields.sourceName.value, stop().fields.activeState.id.value]);

for (const name of ["shuttle1.battery_percent", "shuttle1.lift_clutch.engagements"]) {
  const values = await until(async () => {
    const { historyData } = await session.readHistoryValue(id(name), new Date(Date.now() - 3.6e6), new Date(), { returnBounds: false });
    return historyData.dataValues.length && historyData.dataValues;
  });
  tell(name, values.map((data) => [ua.DataType[data.value.dataType], data.value.value]));
}

const restored = new Promise((resolve) => session.once("session_restored", resolve));
await ask("restart");
await restored;
await ask("again", await move(-3));

await session.close();
await client.disconnect();
await certificates.dispose();
process.stdin.destroy();
