// Seeded address literals: valid ones of every form, and the same with a slip or two.
import fc from 'fast-check'

const { constant, constantFrom, nat, oneof, tuple } = fc
const often = (arbitrary, weight) => ({ arbitrary, weight })
const joined = (...parts) => tuple(...parts).map((each) => each.join(''))

const edge = constantFrom(
  0,
  1,
  10,
  15,
  16,
  31,
  32,
  127,
  168,
  169,
  172,
  191,
  192,
  195,
  196,
  224,
  238,
  239,
  240,
  254,
  255,
)
const byte = oneof(often(edge, 3), often(nat(255), 1))
const large = constantFrom(256, 65535, 65536, 2 ** 24 - 1, 2 ** 24, 2 ** 31, 2 ** 32 - 1, 2 ** 32)
const part = oneof(
  often(byte, 20),
  often(large, 1),
  often(joined(constantFrom('0', '00', '000000000000'), oneof(byte, large)), 2),
  often(
    joined(
      constantFrom('0x', '0X'),
      oneof(byte, large).map((number) => number.toString(16)),
    ),
    1,
  ),
)
const dotted = (count) => tuple(...Array(count).fill(part)).map((parts) => parts.join('.'))
const prefixed = joined(constantFrom('169.254.', '172.', '192.168.', '224.0.', '239.'), dotted(2))
const ipv4 = oneof(often(dotted(4), 6), often(prefixed, 3), ...[1, 2, 3].map((count) => often(dotted(count), 1)))

const first = constantFrom(0, 0xfc00, 0xfe80, 0xfebf, 0xfec0, 0xff01, 0xff02, 0xff05, 0xff18, 0xff3e)
const hex = (number) =>
  joined(
    constantFrom('', '', '', '0', '0000'),
    number.map((value) => value.toString(16)),
  )
const group = hex(oneof(constant(0), constantFrom(1, 0x80, 0x8000, 0xffff), nat(0xffff)))
const groups = tuple(tuple(hex(first), ...Array(7).fill(group)), nat(8), nat(8), fc.option(dotted(4), { freq: 2 }))
const plain = groups.map(([all, from, length, tail]) => {
  const parts = tail === null ? all : [...all.slice(0, 6), tail]
  return length === 0 ? parts.join(':') : `${parts.slice(0, from).join(':')}::${parts.slice(from + length).join(':')}`
})
const special = joined(
  constantFrom('::', '::ffff:', '0:0:0:0:0:FFFF:'),
  oneof(dotted(4), group, joined(group, constant(':'), group)),
)
const zone = constantFrom(
  ...Array(12).fill(''),
  ...'0 1 007 2147483647 2147483648 -1 lo eth0 eth0:1 lonely span bare no'.split(' ').map((each) => `%${each}`),
)
const bare = joined(oneof(often(plain, 4), often(special, 1)), zone)
const ipv6 = oneof(
  often(bare, 4),
  often(
    bare.map((text) => `[${text}]`),
    1,
  ),
  often(
    bare.map((text) => text.toUpperCase()),
    1,
  ),
)

const slip = tuple(nat(), nat(1), constantFrom('', '', ...'::..%[]09fgx -+'))
const valid = oneof(ipv4, ipv6)
const slipped = tuple(valid, fc.array(slip, { minLength: 1, maxLength: 2 })).map(([text, slips]) =>
  slips.reduce(
    (so, [place, cut, put]) => so.slice(0, place % (so.length + 1)) + put + so.slice((place % (so.length + 1)) + cut),
    text,
  ),
)

/** Up to `count` different ones. */
export function literals(seed, count) {
  return [...new Set(fc.sample(oneof(valid, slipped), { seed, numRuns: count, unbiased: true }))]
}
