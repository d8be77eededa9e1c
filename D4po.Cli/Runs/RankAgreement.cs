using D4po.Minimizers;

namespace D4po.Cli;

/// <summary>Hands what the first rank found on disk to the others, so that all take the same path.</summary>
internal static class RankAgreement
{
    public static double[] FromFirst(this ICommunicator ranks, double[] values)
    {
        double[] length = [values.Length];
        ranks.Broadcast(length, 0);
        var shared = ranks.Rank == 0 ? values : new double[(int)length[0]];
        ranks.Broadcast(shared, 0);
        return shared;
    }

    public static Checkpoint? FromFirst(this ICommunicator ranks, Checkpoint? state)
    {
        var names = ranks.FromFirst(string.Concat(state?.Arrays.Keys.Select(name => name + '\0') ?? [])).Split('\0')[..^1];
        return names is [] ? null : new(names.ToDictionary(name => name, name => ranks.FromFirst(state?.Arrays[name] ?? [])));
    }

    public static void RequireSame(this ICommunicator ranks, string identity)
    {
        var first = ranks.FromFirst(identity);
        if (first != identity)
        {
            throw ToolException.Usage(
                $"unlike rank 0, this rank has {RunSettings.Difference(identity, first)}. Give all the same input.");
        }
    }

    private static string FromFirst(this ICommunicator ranks, string text) =>
        string.Concat(ranks.FromFirst([.. text.Select(letter => (double)letter)]).Select(code => (char)code));
}
