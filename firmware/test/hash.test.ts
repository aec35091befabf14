import { execFileSync, spawnSync } from "node:child_process";
import { pbkdf2Sync } from "node:crypto";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Hash, Status } from "../../protocol/host-calls.ts";
import { scratchFolder } from "../../test/support/process.ts";
import { available } from "../../test/support/tools.ts";
import { compile, hasWasm3Sources, SANITIZE } from "./c-build.ts";

const harness = join(scratchFolder(), "hash");
const hex = (text) => Buffer.from(text).toString("hex");
const run = (...args) => execFileSync(harness, args.map(String), { encoding: "utf8" });
const pbkdf2 = (hash, password, salt, iterations, size) =>
  run(size, hash, hex(password), hex(salt), iterations);
const hasMbedTls = () => spawnSync("gcc", ["-E", "-"], { input: "#include <mbedtls/md.h>" }).status === 0;

if (available("gcc and mbedTLS's headers", hasMbedTls()) && hasWasm3Sources()) {
  const sources = ["firmware/main/hash.c", "firmware/test/hash-harness.c"];
  compile("gcc", [...SANITIZE, ...sources, "-lmbedcrypto", "-o", harness]);

  test("sha256 gives the digests of FIPS 180", () => {
    assert.is(run(32, hex("abc")), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
    assert.is(run(40, ""), "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855");
  });

  test("pbkdf2 gives the keys of RFC 6070, RFC 7914 and IEEE 802.11", () => {
    // prettier-ignore
    const vectors = [
      [Hash.SHA1, "password", "salt", 1, "0c60c80f961f0e71f3a9b524af6012062fe037a6"],
      [Hash.SHA1, "password", "salt", 4096, "4b007901b765489abead49d926f721d065a429c1"],
      [Hash.SHA1, "passwordPASSWORDpassword", "saltSALTsaltSALTsaltSALTsaltSALTsalt", 4096, "3d2eec4fe41c849b80c8d83662c0e44a8b291a964cf2f07038"],
      [Hash.SHA1, "pass\0word", "sa\0lt", 4096, "56fa6aa75548099dcc37d7f03425e0c3"],
      [Hash.SHA1, "password", "IEEE", 4096, "f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e"],
      [Hash.SHA256, "passwd", "salt", 1, "55ac046e56e3089fec1691c22544b605f94185216dde0465e68b9d57c20dacbc49ca9cccf179b645991664b39d77ef317c71b845b1e30bd509112041d3a19783"],
      [Hash.SHA256, "Password", "NaCl", 80000, "4ddcd8f60b98be21830cee5ef22701f9641a4418d04c0414aeff08876b34ab56a1d425a1225833549adb841b51c9b3176a272bdebba1d078478f62b397f33c8d"],
    ];
    for (const [hash, password, salt, iterations, key] of vectors) {
      assert.is(pbkdf2(hash, password, salt, iterations, key.length / 2), key);
    }
  });

  test("pbkdf2 agrees with Node's for a password and a salt that are empty or about a block long", () => {
    for (const [name, hash] of Object.entries(Hash)) {
      for (const length of [0, 63, 64, 65, 200]) {
        const [password, salt] = ["p".repeat(length), "s".repeat(length)];
        assert.is(pbkdf2(hash, password, salt, 3, 41), hex(pbkdf2Sync(password, salt, 3, 41, name)));
      }
    }
  });

  test("bad arguments are refused, and endless work stops at the deadline", () => {
    assert.is(+run(31, ""), Status.TOO_BIG);
    assert.is(+pbkdf2(2, "p", "s", 1, 32), Status.INVALID);
    assert.is(+pbkdf2(Hash.SHA1, "p", "s", 0, 32), Status.INVALID);
    assert.is(+pbkdf2(Hash.SHA1, "p", "s", 1, 0), Status.INVALID);
    assert.is(+pbkdf2(Hash.SHA1, "p", "s", 2 ** 31 - 1, 32), Status.TIMEOUT);
  });
}

test.run();
