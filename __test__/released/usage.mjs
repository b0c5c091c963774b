// Writes a TypeScript program that uses everything in a release's declarations, and imports it from today's package.
//
// A class with private members is assignable to no copy of itself, so two bundles cannot just be compared. Here every
// name stands for today's type, and each declaration is held to its released text one level deep. The released text of
// a type `Name` is kept as `Name$`.
import { read } from './declarations.mjs'

const PRELUDE = [
  'declare function any<T>(): T',
  'type Keys<T> = T extends object ? keyof T : never',
  // Up to four overloads.
  'type Arguments<F> = F extends { (...a: infer A): unknown; (...a: infer B): unknown; (...a: infer C): unknown; (...a: infer D): unknown } ? A | B | C | D : never',
  'type At<List extends unknown[], N extends number> = List[N]',
]

const assign = (from, to, generics = '') => `void function ${generics}(value: ${from}): ${to} { return value }`
/** An optional member can be removed with no harm to assignability, but no longer be named. */
const keepsKeys = (released, current) => assign(`Keys<${released}>`, `Keys<${current}>`)
const declared = ({ dots, name, optional, type }) => `${dots}${name}${optional}: ${type}`

/** Calls a method with each number of arguments that it took. */
function calls(callee, { generics, parameters, type }, ownGenerics, list) {
  const all = [ownGenerics, generics].filter(Boolean).join('').replace('><', ', ')
  const least = parameters.filter(({ optional, dots }) => !optional && !dots).length
  const lines = []
  for (let count = least; count <= parameters.length; count++) {
    const given = parameters.slice(0, count)
    const call = `${callee}(${given.map(({ dots, name }) => dots + name).join(', ')})`
    lines.push(
      `void function ${all}(${given.map(declared).join(', ')}): ${type} { ${type === 'void' ? '' : 'return '}${call} }`,
    )
  }
  const options = all ? [] : [...parameters.entries()].filter(([, { dots }]) => !dots)
  return [...lines, ...options.map(([index, { type }]) => keepsKeys(type, `At<${list}, ${index}>`))]
}

function usesOfMember({ kind, name, generics }, member, isImplemented) {
  const self = name + generics
  const isStatic = member.has('static') || kind === 'function' || member.name === 'constructor'
  const key = member.name.startsWith('[') ? member.name : member.name && `.${member.name}`
  const place = `${isStatic ? name : `any<${self}>()`}${key}`
  const type = member.type === 'this' || member.name === 'constructor' ? self : member.type
  if (member.name === 'constructor') {
    return calls(`new ${name}`, { ...member, type }, generics, `ConstructorParameters<typeof ${name}>`)
  }
  if (!member.parameters) {
    const isWritable = !member.has('readonly') && !member.has('get')
    return [
      `void function ${generics}(): ${member.isOptional ? `(${type}) | undefined` : type} { return ${place} }`,
      ...(isWritable ? [`void function ${generics}(value: ${type}) { ${place} = value }`] : []),
    ]
  }
  const index = member.name.startsWith('[') ? `[typeof ${member.name.slice(1)}` : member.name && `['${member.name}']`
  const method = `NonNullable<${isStatic ? `(typeof ${name})` : self}${index}>`
  const lines = calls(`${place}!`, { ...member, type }, generics, `Arguments<${method}>`)
  if (!isImplemented) return lines
  // TypeScript compares the parameters of methods loosely, so they are taken as an implementation would take them.
  const names = member.parameters.map((parameter) => parameter.name)
  const takes = member.parameters.map(
    ({ name, optional, type }) => `${name} satisfies ${type}${optional && ' | undefined'};`,
  )
  return [...lines, `void (((${names}) => { ${takes.join(' ')} return any<${type}>() }) satisfies ${method})`]
}

function usesOf(declaration, { given, growing }, interfaces) {
  const { kind, name, rest, generics, bases, members } = declaration
  if (kind === 'const') return [`${name} satisfies ${rest.slice(2, -1)}`]
  const isMadeByUsers = !given.includes(name)
  const lines = members.flatMap((member) => {
    const uses = usesOfMember(declaration, member, kind === 'interface' && isMadeByUsers)
    return uses.map((line) => `${line} // ${name}: ${member.text}`)
  })
  if (kind === 'function') return lines
  if (kind === 'class') return [...lines, ...bases.map((base) => assign(name + generics, base, generics))]
  // What it inherited counts as its own.
  const inherited = (heritage) => heritage.replace(/\w+/g, (word) => (interfaces.includes(word) ? `${word}$` : word))
  return [
    `${kind} ${name}$${kind === 'interface' ? rest.replace(/^[^{]*/, inherited) : rest}`,
    keepsKeys(`${name}$`, name),
    ...(growing.includes(name) ? [] : [assign(name, `${name}$`)]),
    ...(isMadeByUsers ? [assign(`${name}$`, name)] : []),
    ...lines,
  ]
}

/** The program, with one use on each line. `roles` is `{ given, growing }`, as a release's api.mjs explains them. */
export function usage(bundle, entry, roles) {
  const { imports, declarations } = read(bundle)
  const exported = declarations.filter(({ isExported }) => isExported)
  const hidden = declarations.filter(({ isExported, kind }) => !isExported && kind !== 'class')
  const interfaces = exported.filter(({ kind }) => kind === 'interface').map(({ name }) => name)
  return [
    ...imports,
    ...[...new Set(exported.map(({ name }) => name))].map((name) => `import { ${name} } from '${entry}'`),
    ...PRELUDE,
    ...exported.filter(({ isValue }) => isValue).map(({ name }) => `void ${name}`),
    ...hidden.map(({ kind, name, rest }) => `${kind} ${name}${rest}`),
    ...exported.flatMap((declaration) => usesOf(declaration, roles, interfaces)),
  ].map((line) => `;${line}`)
}
