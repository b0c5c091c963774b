/** `inetcast resolve` */

import { InetAddress } from '../index.js'
import { type Command, Exit, familyOf, milliseconds, onlyOperand, parse } from './arguments.js'
import { stdout } from './output.js'

/** Prints every address of a name. */
export const run: Command = async (args) => {
  const { options, operands } = parse(args, { ipv4: 'flag', ipv6: 'flag', timeout: milliseconds, json: 'flag' })
  const name = onlyOperand(operands, 'a host to look up')
  for (const address of await InetAddress.getAllByName(name, { family: familyOf(options), timeout: options.timeout })) {
    if (options.json) stdout.json({ name, address, family: address.family })
    else stdout.say(address.toJSON())
  }
  return Exit.success
}
