export const slugify = (text: string): string => text.toLowerCase().replace(/\W+/g, '-')
