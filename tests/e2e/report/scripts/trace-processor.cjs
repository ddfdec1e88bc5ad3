// Loads a file into Perfetto's trace processor, and prints the one text value that each query gives.
//
//   node trace-processor.cjs FOLDER TRACE QUERY...
//
// FOLDER holds the WebAssembly build that Perfetto's own viewer runs: engine_bundle.js and trace_processor.wasm.
// It expects to be a web worker, and speaks the messages of Perfetto's trace_processor.proto.
"use strict";

const fs = require("node:fs");
const path = require("node:path");
const vm = require("node:vm");

const [folder, trace, ...queries] = process.argv.slice(2);

const RPC = { stream: 1, sequence: 1, request: 2, appendData: 101, queryArgs: 103, appendResult: 201, queryResult: 203 };
const METHOD = { append: 1, finalize: 2, query: 3 };
const QUERY = { sql: 1, error: 2, batch: 3, strings: 5 };
const APPEND = { error: 2 };

function varint(number) {
  return number < 128 ? [number] : [(number & 127) | 128, ...varint(number >>> 7)];
}

function field(number, value) {
  if (typeof value === "number") return Buffer.from([...varint(number << 3), ...varint(value)]);
  return Buffer.concat([Buffer.from([...varint((number << 3) | 2), ...varint(value.length)]), value]);
}

/** The values of the field `wanted` of a message, which holds bytes or further messages. */
function valuesOf(message, wanted) {
  let at = 0;
  const readVarint = () => (message[at] < 128 ? message[at++] : (message[at++] & 127) + 128 * readVarint());
  const values = [];
  while (at < message.length) {
    const tag = readVarint();
    const type = tag & 7;
    const length = { 0: () => readVarint() * 0, 1: () => 8, 2: readVarint, 5: () => 4 }[type]();
    if (tag >>> 3 === wanted) values.push(message.subarray(at, at + length));
    at += length;
  }
  return values;
}

function nested(message, ...numbers) {
  return numbers.reduce((found, number) => found.flatMap((each) => valuesOf(each, number)), [message]);
}

/** Starts the processor, and gives a function that sends a request and returns the reply. */
async function start() {
  class XMLHttpRequest {
    open(_, url) {
      this.response = fs.readFileSync(path.join(folder, path.basename(url)));
    }
    send() {}
  }
  const quiet = { ...console, log() {}, warn() {} };
  const worker = { XMLHttpRequest, Uint8Array, URL, TextDecoder, performance, crypto, setTimeout, console: quiet };
  Object.assign(worker, { self: worker, WorkerGlobalScope: {}, location: { href: "file:///engine_bundle.js" } });
  vm.runInNewContext(fs.readFileSync(path.join(folder, "engine_bundle.js"), "utf8"), worker);
  await new Promise(setImmediate);

  const replies = [];
  const port = { postMessage: (bytes) => replies.push(bytes) };
  worker.onmessage({ data: port });
  let sequence = 0;
  return (method, ...rest) => {
    const request = Buffer.concat([field(RPC.sequence, sequence++), field(RPC.request, method), ...rest]);
    port.onmessage({ data: field(RPC.stream, request) });
    return Buffer.concat(replies.splice(0));
  };
}

function refuse(errors) {
  if (errors.some((error) => error.length)) throw new Error(errors.join("\n"));
}

start().then((send) => {
  const appended = send(METHOD.append, field(RPC.appendData, fs.readFileSync(trace)));
  refuse(nested(appended, RPC.stream, RPC.appendResult, APPEND.error));
  send(METHOD.finalize);
  for (const query of queries) {
    const reply = send(METHOD.query, field(RPC.queryArgs, field(QUERY.sql, Buffer.from(query))));
    refuse(nested(reply, RPC.stream, RPC.queryResult, QUERY.error));
    console.log(nested(reply, RPC.stream, RPC.queryResult, QUERY.batch, QUERY.strings).join("").replaceAll("\0", ""));
  }
});
