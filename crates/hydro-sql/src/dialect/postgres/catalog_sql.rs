//! The statement that describes tables. Its parameter lists each as `[declared name, schema, table]`.

pub const CATALOG: &str = r"
SELECT json_build_object(
  'name', wanted ->> 0,
  'place', json_build_object('schema', (SELECT nspname FROM pg_namespace WHERE oid = t.relnamespace), 'name', t.relname),
  'hasTriggers', t.relhasrules OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = t.oid AND NOT tgisinternal),
  'locking', CASE
    WHEN pg_relation_is_updatable(t.oid, false) & 4 = 0 AND pg_relation_is_updatable(t.oid, true) & 20 <> 0 THEN 'table'
    WHEN NOT has_any_column_privilege(t.oid, 'UPDATE') OR pg_relation_is_updatable(t.oid, false) & 4 = 0
      OR current_setting('transaction_read_only') = 'on' THEN 'none'
    WHEN row_security_active(t.oid) THEN 'some' ELSE 'all' END,
  'isView', t.relkind NOT IN ('r', 'p'),
  'isPartitioned', t.relkind = 'p',
  'checks', ARRAY(SELECT conname FROM pg_constraint WHERE conrelid = t.oid AND contype = 'c'),
  'columns', ARRAY(SELECT json_build_object(
    'name', attname,
    'type', format_type(base.oid, -1),
    'scale', CASE WHEN base.typname = 'numeric' AND modifier >= 0 THEN least((modifier - 4) & 2047, 100) END,
    'precision', CASE WHEN base.typname = 'numeric' AND modifier >= 0 THEN (modifier - 4) >> 16
      WHEN base.typname IN ('timestamp', 'timestamptz') THEN CASE WHEN modifier >= 0 THEN modifier ELSE 6 END END,
    'isCaseless', base.typname = 'citext' OR EXISTS (SELECT FROM pg_collation WHERE oid = attcollation AND NOT collisdeterministic),
    'length', CASE WHEN base.typname IN ('varchar', 'bpchar') AND modifier >= 0 THEN modifier - 4
      WHEN base.typname = 'char' THEN 1 WHEN base.typname = 'name' THEN 63 END,
    'choices', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = base.oid ORDER BY enumsortorder),
    'default', (SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE adrelid = t.oid AND adnum = attnum),
    'generated', attgenerated <> '' OR attidentity = 'a',
    'notNull', attnotnull,
    'defaulted', atthasdef OR attidentity <> '' OR own.typdefault IS NOT NULL,
    'inKey', EXISTS (SELECT 1 FROM pg_index WHERE indrelid = t.oid AND indisprimary AND attnum = ANY (indkey))
  ) FROM pg_attribute JOIN pg_type AS own ON own.oid = atttypid
    JOIN pg_type AS base ON base.oid = CASE own.typtype WHEN 'd' THEN own.typbasetype ELSE own.oid END
    CROSS JOIN greatest(atttypmod, own.typtypmod) AS modifier
    WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
  'foreignKeys', ARRAY(SELECT json_build_object(
    'name', conname,
    'column', (SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = conkey[1]),
    'target', (SELECT relname FROM pg_class WHERE oid = confrelid),
    'targetSchema', (SELECT nspname FROM pg_class JOIN pg_namespace AS space ON space.oid = relnamespace WHERE pg_class.oid = confrelid),
    'targetColumn', (SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = confkey[1]),
    'isComposite', cardinality(conkey) > 1,
    'isUnvalidated', NOT convalidated,
    'actsOnUpdate', confupdtype <> 'a',
    'onDelete', CASE confdeltype WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' ELSE 'NO ACTION' END
  ) FROM pg_constraint WHERE conrelid = t.oid AND contype = 'f' ORDER BY conparentid, conname),
  'indexes', ARRAY(SELECT json_build_object(
    'name', relname,
    'unique', indisunique,
    'valid', indisvalid,
    'partial', indpred IS NOT NULL,
    'columns', ARRAY(SELECT (SELECT attname FROM pg_attribute WHERE attrelid = t.oid AND attnum = indkey[at])
      FROM generate_series(0, indnkeyatts - 1) AS at),
    'sql', pg_get_indexdef(indexrelid)
  ) FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = t.oid ORDER BY relname)
) FROM json_array_elements($1::json) AS wanted JOIN pg_class AS t ON t.oid = coalesce(
  -- A table may have a dot in its own name.
  CASE WHEN wanted ->> 0 <> wanted ->> 2 THEN to_regclass(quote_ident(wanted ->> 0)) END,
  to_regclass(concat_ws('.', quote_ident(wanted ->> 1), quote_ident(wanted ->> 2))))";
