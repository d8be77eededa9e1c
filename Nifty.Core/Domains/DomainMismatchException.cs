namespace Nifty;

/// <summary>Fields or operators were combined whose domains do not fit.</summary>
public sealed class DomainMismatchException(string action, Domain expected, Domain actual)
    : ArgumentException($"Cannot {action}: the domains differ.\n  expected: {expected}\n  but got:  {actual}"
        + ($"{expected}" == $"{actual}" ? "\nThey only look alike. Use one instance, or override HasSameGeometry." : ""));
