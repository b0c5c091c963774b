// Reads a bundle of declarations, as `npm run types` lays it out. A form that it does not know is an error.

/** Splits `text` at each `separator` that is in no brackets. */
function split(text, separator) {
  const parts = ['']
  let depth = 0
  for (const [token] of text.matchAll(/=>|./gs)) {
    if ('([{<'.includes(token)) depth++
    if (')]}>'.includes(token)) depth--
    if (token === separator && depth === 0) parts.push('')
    else parts[parts.length - 1] += token
  }
  return parts.map((part) => part.trim()).filter(Boolean)
}

function match(pattern, text) {
  const groups = pattern.exec(text)?.groups
  if (!groups) throw new Error(`Cannot read the declaration ${text}`)
  return groups
}

/** A property has a `type`. A method also has `parameters`, and its `type` is what it returns. */
function memberOf(text) {
  const { words, name, optional, rest } = match(
    /^(?<words>(?:(?:static|readonly|get|set|protected|private) )*)(?<name>\w*|\[.*?\])(?<optional>\??)(?<rest>[(<:].*| = .*)$/,
    text,
  )
  const has = (word) => words.split(' ').includes(word)
  const member = { text, name, has, isOptional: optional === '?' }
  if (/^[: ]/.test(rest)) return { ...member, type: rest.replace(/^(:| =) /, '') }
  const [head, ...type] = split(rest, ':')
  const { generics, list } = match(/^(?<generics><.*?>|)\((?<list>.*)\)$/, head)
  const parameters = split(list, ',').map((each) => ({
    ...match(/^(?<dots>\.{3}|)(?<name>\w+)(?<optional>\??): (?<type>.*)$/, each),
  }))
  if (has('get')) return { ...member, type: type.join(':') }
  if (has('set')) return { ...member, type: parameters[0].type }
  return { ...member, generics, parameters, type: type.join(':') }
}

/** The lines that import, and each declaration with its members. A function is its own only member. */
export function read(bundle) {
  const text = bundle.replace(/\/\*\*.*?\*\//gs, '')
  const typeOnly = [...text.matchAll(/^export type \{ (\w+) \}/gm)].map(([, name]) => name)
  const statements = text.split(/^(?=export |declare )/m).map((each) => each.replace(/\s+/g, ' ').trim())
  const declarations = statements
    .slice(1)
    .filter((statement) => !/^export (type )?\{/.test(statement))
    .map((statement) => {
      const { exported, kind, name, rest } = match(
        /^(?<exported>export |)declare (?:abstract )?(?<kind>class|interface|type|const|function) (?<name>\w+)(?<rest>.*)$/,
        statement,
      )
      const declaration = {
        kind,
        name,
        rest,
        isExported: exported !== '' || typeOnly.includes(name),
        isValue: exported !== '' && ['class', 'const', 'function'].includes(kind),
        generics: /^<.*?>/.exec(rest)?.[0] ?? '',
        members: kind === 'function' ? [memberOf(rest.slice(0, -1))] : [],
      }
      if (kind !== 'class' && kind !== 'interface') return declaration
      const { heritage, body } = match(/^(?:<.*?>)?(?<heritage>.*?)\{(?<body>.*)\}$/, rest)
      const members = split(body, ';').filter((member) => !/^(#private|private |protected )/.test(member))
      const bases = split(heritage.replace(/ (extends|implements) /g, ','), ',')
      return { ...declaration, bases, members: members.map(memberOf) }
    })
  // The members of a base class that is not exported can be reached only through its heirs.
  for (const heir of declarations.filter(({ kind }) => kind === 'class')) {
    const base = declarations.find(({ name, isExported }) => !isExported && heir.bases.includes(name))
    if (!base) continue
    heir.members.push(...base.members)
    heir.bases = [...heir.bases.filter((name) => name !== base.name), ...base.bases]
  }
  return { imports: text.match(/^import .*/gm) ?? [], declarations }
}
