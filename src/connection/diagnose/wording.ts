/** The phrases and commands that findings are made of. */

/** Such as `1 datagram` and `2 datagrams`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

/** The first few of `names`, so that a message stays short. */
export function listed(names: string[]): string {
  return names.slice(0, 4).join(', ') + (names.length > 4 ? ` and ${names.length - 4} more` : '')
}

/** One word of a shell command. An interface's name may hold nearly anything. */
export function quoted(word: string): string {
  return /^[\w./=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`
}

/** The command that sets a Linux setting of each of `interfaces`. In the key, a dot of the name is written as a slash. */
export function sysctl(family: 4 | 6, interfaces: string[], key: string, value: number): string {
  const settings = interfaces.map((netif) =>
    quoted(`net.ipv${family}.conf.${netif.replaceAll('.', '/')}.${key}=${value}`),
  )
  return `\`sysctl -w ${settings.join(' ')}\``
}
