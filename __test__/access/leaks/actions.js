// Random requests in the action dialect, made of the parts that requests.js hands in.
import * as fc from 'fast-check'

export function actionGenerators({ body, few, filter, http, id, ifStored, listing, pick, related, shape, some }) {
  const joined = (...parts) => fc.tuple(...parts).map(parts => Object.assign({}, ...parts))
  const named = (urls, action) => urls.map(url => `${url}:${action}`)
  const keys = subject =>
    fc.oneof(id(subject), few(id(subject), 3).map(ids => JSON.stringify(ids)))
  const chosen = (subject, filterByTk) =>
    fc.record({ filterByTk, filter: filter(subject, 1) }, { requiredKeys: ['filterByTk'] })

  const reads = (subject, urls) =>
    fc.oneof(
      http(
        'get',
        named(urls, 'list'),
        joined(listing(subject), some({ paginate: fc.constant(false), filterByTk: keys(subject) })),
      ),
      http('get', named(urls, 'get'), joined(shape(subject), chosen(subject, id(subject)))),
      http('get', named(urls, 'get'), listing(subject)),
    )
  const writes = (subject, urls) =>
    fc.oneof(
      http('post', named(urls, 'create'), shape(subject), body(subject, { creates: true })),
      http('post', named(urls, 'update'), joined(shape(subject), chosen(subject, keys(subject))), body(subject, {})),
      http('post', named(urls, 'update'), fc.record({ filter: filter(subject, 1) }), body(subject, {})),
      http('post', named(urls, 'destroy'), chosen(subject, keys(subject))),
    )
  const own = subject => fc.constant(subject.url)
  const any = () => true

  return {
    actionRead: subject => reads(subject, own(subject)),
    actionWrite: subject => writes(subject, own(subject)),
    actionEach: subject =>
      ifStored(
        subject,
        http(
          'post',
          named(own(subject), 'update'),
          shape(subject),
          few(joined(body(subject, {}), fc.record({ id: id(subject) }))),
        ),
      ),
    actionRelatedRead: subject => related(subject, any, reads),
    actionRelatedWrite: subject => related(subject, any, writes),
    actionLinks: subject =>
      related(subject, any, (target, urls) =>
        fc.oneof(
          ...['set', 'add', 'remove', 'toggle'].map(action =>
            http('post', named(urls, action), undefined, few(id(target)))),
        )),
    actionCustom: subject =>
      fc.oneof(
        ...['card', 'report', 'rename'].map(action =>
          http('post', named(own(subject), action), fc.record({ filterByTk: id(subject) }))),
      ),
    actionMove(subject) {
      const place = fc.oneof(
        fc.record({ targetId: id(subject) }),
        fc.record({ 'targetScope[tenant]': pick(['a', 'b', 'x']) }),
      )
      const request = http('post', named(own(subject), 'move'), joined(fc.record({ sourceId: id(subject) }), place))
      return subject.name === 'Shelf' ? ifStored(subject, request) : undefined
    },
  }
}
